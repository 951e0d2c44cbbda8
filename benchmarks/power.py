"""The power of `auto` and of each single method, and what `auto` costs.

python -m benchmarks.power FOLDER [REPLICATES]    FOLDER holds the TCGA lung tables and their sheet

The recipe of `auto` was chosen on the first seven settings alone. The methods take the rows as
drawn; those marked `fitted` take them through the default adjustment, as a user's call does.
"""

import logging
import sys
from collections import Counter
from collections.abc import Callable
from functools import partial
from pathlib import Path
from time import process_time
from typing import Any

import numpy as np
import pandas as pd
from scipy.linalg import sqrtm

from benchmarks.timing import prepared_cohort
from ract_lib import covariance_test
from ract_lib.bundle import CONFIGS
from ract_lib.config import Cohort, load_config
from ract_lib.experiments.scenarios import Scenario, populations
from ract_lib.experiments.streams import stream
from ract_lib.stats.analysis import Comparison
from ract_lib.stats.options import METHODS, TestOptions

Draw = Callable[[np.random.Generator], tuple[np.ndarray, np.ndarray]]
ALPHA, PERMUTATIONS = 0.05, 199


def simulated(scenario: Scenario, tau2: float, rank: int = 2, p: int = 250, n: int = 25) -> Draw:
    def draw(rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        first, second = populations(scenario, tau2, p, rank, "block", rng)
        return first.sample(n, rng), second.sample(n, rng)

    return draw


def real(cohort: Cohort, n: int, equalised: bool = False, **changes: Any) -> Draw:
    """Subsamples of the cohort's adjusted rows. `equalised` groups differ only in their shapes."""
    cohort, services = Cohort(**cohort.model_dump() | changes), load_config("examples").services
    groups = prepared_cohort(cohort, services).groups.values()
    first, second = (group.adjusted for group in groups)
    if equalised:
        shared = sqrtm((np.cov(first.T) + np.cov(second.T)) / 2)
        first, second = (x @ np.linalg.solve(sqrtm(np.cov(x.T)), shared) for x in (first, second))
    return lambda rng: (rng.choice(first, n, replace=False), rng.choice(second, n, replace=False))


def planted(draw: Draw, strength: float) -> Draw:
    """The sites' FA differs too little for RACT to see at any size, so one gets a factor."""

    def with_factor(rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        first, second = draw(rng)
        pattern = strength * second.std(axis=0) * rng.normal(size=second.shape[1])
        return first, second + np.outer(rng.normal(size=len(second)), pattern)

    return with_factor


def settings(folder: Path) -> dict[str, dict[str, Draw]]:
    acc, fa, md = load_config(CONFIGS["examples"]).cohorts.values()
    assert acc.gene_set is not None
    lung = Cohort.model_validate(
        {
            "features": {"path": folder / "counts_hsa05223.tsv"},
            "samples": {"path": folder / "samples.tsv"},
            "group": {"column": "group"},
            "transform": "log2p1",
            "covariates": "age + sex",
        }
    )
    tumours = partial(real, lung, select={"sample_types": "primary", "one_per_patient": True})
    cell_cycle = {"path": acc.gene_set.path, "name": "hsa04110"}
    return {
        "chosen on": {
            "S1, rank 2": simulated("S1", 0.015),
            "S2, rank 5": simulated("S2", 0.25, rank=5),
            "S3, rank 2": simulated("S3", 8),
            "S4, p = 100": simulated("S4", 0.07, p=100),
            "Lung, 15 + 15": real(lung, 15),
            "ACC, 12 + 12": real(acc, 12),
            "FA with a planted factor, 25 + 25": planted(real(fa, 25), 0.7),
        },
        "held out": {
            "S1, rank 5": simulated("S1", 0.01, rank=5),
            "S2, rank 2": simulated("S2", 0.3),
            "S3, rank 5": simulated("S3", 13, rank=5),
            "S4, p = 250": simulated("S4", 0.045),
            "Lung tumours, 25 + 25": tumours(25),
            "ACC cell cycle, 20 + 20": real(acc, 20, gene_set=cell_cycle),
            "MD, 12 + 12": real(md, 12),
        },
        "one covariance, but each group's own tails": {
            "Lung, 15 + 15": real(lung, 15, True),
            "Lung tumours, 25 + 25": tumours(25, True),
            "ACC, 12 + 12": real(acc, 12, True),
            "MD, 12 + 12": real(md, 12, True),
        },
    }


def measure(name: str, draw: Draw, replicates: int) -> dict[str, float]:
    rejections, seconds = Counter[str](), dict.fromkeys(METHODS, 0.0)
    for replicate in range(replicates):
        rows = draw(rng := stream(1, name, replicate))
        comparison = Comparison(*rows, TestOptions(n_resamples=PERMUTATIONS), rng)
        for method in METHODS:
            rejections[method] += comparison.result(method).pvalue <= ALPHA
        for method in ("ract", "auto"):
            fitted = covariance_test(*rows, method, n_resamples=PERMUTATIONS, rng=replicate)
            rejections[f"{method}, fitted"] += fitted.pvalue <= ALPHA
    for method in ("ract", "auto") * 3:
        rows, started = draw(stream(1, name, 0)), process_time()
        covariance_test(*rows, method, rng=1)
        seconds[method] += process_time() - started
    power = {method: count / replicates for method, count in rejections.items()}
    return power | {"cost of auto": seconds["auto"] / seconds["ract"]}


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    replicates = int(sys.argv[2]) if len(sys.argv) > 2 else 500
    for half, draws in settings(Path(sys.argv[1])).items():
        table = pd.DataFrame(
            {name: measure(name, draw, replicates) for name, draw in draws.items()}
        )
        print(half, table.assign(Mean=table.mean(axis=1)).T.round(2).to_string(), sep="\n")
