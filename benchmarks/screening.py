"""How often each warning of the screen fires on clean data, and what the screen costs.

python -m benchmarks.screening [REPLICATES]     simulated tables
python -m benchmarks.screening CONFIG COHORT    a cohort, and random sets of its features
"""

import sys
import time
from collections import Counter
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd

from ract_lib.cohorts import GeneSets, InputFile, Inputs, PreparedCohort, obtain_inputs, prepare
from ract_lib.config import load_config
from ract_lib.config.cohort import Preparation
from ract_lib.records import FeatureTable, Gene, GeneSet, SampleSheet

WARNINGS = {
    "scale": "of the variance is in",
    "lookalike": "Tested as a feature",
    "code": "counts it as missing",
    "constant": "onstant in '|not measured in",
    "copy": "repeat each other",
    "empty": "as empty|Nearly empty",
    "outlier": "Outlying samples",
    "slope": "as one slope",
    "depth": "Library sizes differ",
}
KINDS = ("gaussian", "t5", "t3", "counts", "sparse counts", "logged counts")
SHAPES = ((12, 5), (12, 200), (60, 5), (60, 20), (60, 1000), (1000, 20))


def simulated(kind: str, n: int, p: int, rng: np.random.Generator) -> np.ndarray:
    """Features of unequal spread that share two factors."""
    z = rng.normal(size=(n, p)) + rng.normal(size=(n, 2)) @ rng.normal(0.4, 0.4, (2, p))
    z *= rng.lognormal(0, 0.25, p)
    if kind.endswith("counts"):
        levels = rng.normal(0 if kind == "sparse counts" else 5, 2, p)
        counts = rng.poisson(np.exp(levels + 0.4 * z + rng.normal(0, 0.3, (n, 1))))
        return np.log2(1 + counts) if kind == "logged counts" else counts
    if kind != "gaussian":
        z /= np.sqrt(rng.chisquare(int(kind[1]), (n, 1)) / int(kind[1]))
    return (rng.uniform(0.35, 0.6, p) + 0.025 * z).round(4)


def prepared(values: np.ndarray, transform: str, rng: np.random.Generator) -> PreparedCohort:
    n, p = values.shape
    ids = [f"s{at:05}" for at in range(n)]
    sheet = pd.DataFrame({"group": np.resize(["a", "b"], n), "age": rng.integers(20, 32, n)}, ids)
    table = FeatureTable(pd.DataFrame(values, ids, [f"F{at}" for at in range(p)]), "matrix")
    settings = Preparation.model_validate(
        {"features": {"path": "simulated"}, "group": {"column": "group"}}
        | {"transform": transform, "covariates": "age"}
    )
    return prepare(settings, Inputs(table, SampleSheet(sheet.astype(str).astype(object))), None)


def fired(cohort: PreparedCohort) -> list[str]:
    said = "\n".join(each.text for each in cohort.outline.notices if each.level == "warning")
    found = [name for name, marks in WARNINGS.items() if any(m in said for m in marks.split("|"))]
    return found + ["any"] * bool(found)


def report(label: str, cohorts: Iterable[PreparedCohort]) -> None:
    found = list(map(fired, cohorts))
    counts = Counter(name for names in found for name in names)
    print(f"{label:28} of {len(found)}: {dict(sorted(counts.items()))}", flush=True)


def on_simulations(replicates: int) -> None:
    rng = np.random.default_rng(1)
    for kind in KINDS:
        transform = "log2p1" if kind in ("counts", "sparse counts") else "none"
        for n, p in SHAPES:
            tables = (simulated(kind, n, p, rng) for _ in range(replicates))
            report(f"{kind}, {n} x {p}", (prepared(each, transform, rng) for each in tables))
    for n, p in ((200, 20_000), (20_000, 50)):
        values, start = simulated("gaussian", n, p, rng), time.process_time()
        report(f"gaussian, {n} x {p}", [prepared(values, "none", rng)])
        print(f"  prepared in {time.process_time() - start:.1f} s of CPU time")


def on_a_cohort(path: str, name: str) -> None:
    config, rng = load_config(Path(path)), np.random.default_rng(1)
    cohort = config.cohorts[name]
    inputs = obtain_inputs(cohort, config.services)
    whole = prepare(cohort, inputs, None)
    report("all features", [whole])

    def on_a_set(size: int) -> PreparedCohort:
        genes = tuple(map(Gene, rng.choice(whole.outline.features, size, replace=False)))
        sets = GeneSets((GeneSet("random", "", genes),), False, InputFile("", ""))
        return prepare(cohort, inputs, sets)

    for size in (5, 15, 50, 150):
        if size < len(whole.outline.features):
            report(f"random sets of {size}", (on_a_set(size) for _ in range(40)))


if __name__ == "__main__":
    if len(sys.argv) == 3:
        on_a_cohort(*sys.argv[1:])
    else:
        on_simulations(int(sys.argv[1]) if sys.argv[1:] else 100)
