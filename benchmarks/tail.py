"""Small p-values by `tail=True`, against brute force.

python -m benchmarks.tail [FOLDER]    FOLDER keeps the brute-force nulls, which are half of the time
"""

import sys
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.stats import genpareto

from benchmarks.timing import print_header, print_row
from ract_lib.bundle import ROOT
from ract_lib.stats.analysis import Comparison
from ract_lib.stats.call import Call
from ract_lib.stats.layout import Layout
from ract_lib.stats.methods.base import Statistic
from ract_lib.stats.options import TestOptions
from ract_lib.stats.pvalues import standardised
from ract_lib.stats.splitting import MOST_LABELLINGS, estimate_tail

BRUTE_FORCE, BATCH, KEPT = 30_000_000, 50_000, 4000
LEVELS, SEEDS = (1e-4, 1e-5, 1e-6), 100
PARETO_FITTED = 250
EXAMPLES = ROOT / "workflow" / "resources" / "examples"


class Setting(NamedTuple):
    name: str
    groups: list[np.ndarray]
    covariates: Any = None
    subjects: Any = None
    strata: Any = None
    options: TestOptions = TestOptions()
    method: str = "ract"

    def statistic(self, seed: int) -> Statistic:
        named = dict(zip(("x1", "x2"), self.groups, strict=True))
        call = Call(named, "blus", self.covariates, self.subjects, self.strata)
        options = replace(self.options, combine="max_t")
        layout = Layout(call.design, "blus", options.matrix, [0, 1])
        rows, _, options = layout.ready(call.rows, options)
        return Comparison.under(layout.exchanges, rows, options, seed).run(self.method).statistic


def simulated(n1: int, n2: int, p: int, factor: float, freedom: int = 0) -> list[np.ndarray]:
    """Group 2 alone has a factor. With `freedom`, the rows are multivariate t."""
    rng = np.random.default_rng([n1, n2, p])
    rows = rng.normal(size=(n1 + n2, p))
    rows[n1:, : p // 2] += factor * rng.normal(size=(n2, 1))
    if freedom:
        rows /= np.sqrt(rng.chisquare(freedom, (n1 + n2, 1)) / freedom)
    return np.split(rows, [n1])


def real(values: pd.DataFrame, sheet: pd.DataFrame, column: str) -> tuple[list[np.ndarray], Any]:
    """The groups of `column`, and their ages."""
    values = values.dropna()
    sheets = [own for _, own in sheet.loc[values.index].groupby(column)]
    groups = [values.loc[own.index].to_numpy() for own in sheets]
    return groups, tuple(own["age"].to_numpy() for own in sheets)


def settings() -> Iterator[Setting]:
    yield Setting("Simulated Gaussian, no difference", simulated(20, 20, 6, 0))
    yield Setting("Simulated Gaussian, many features", simulated(15, 15, 72, 0.5))
    yield Setting("Simulated Gaussian, large groups", simulated(150, 100, 6, 0.7))
    yield Setting("Simulated t3", simulated(18, 36, 8, 1.5, 3))
    blocks = TestOptions(blocks={"last": [4, 5]})
    pairs = (np.arange(32),) * 2
    yield Setting(
        "Simulated t5, pairs, a block", simulated(32, 32, 6, 1, 5), subjects=pairs, options=blocks
    )
    strata = np.repeat([0, 1], [20, 10]), np.repeat([0, 1], [10, 20])
    yield Setting("Simulated Gaussian, uneven strata", simulated(30, 30, 6, 1), strata=strata)

    people = pd.read_csv(EXAMPLES / "dti_two_site" / "participants.csv", index_col=0)
    fa, md = (
        pd.read_csv(EXAMPLES / "dti_two_site" / name, index_col=0) for name in ("fa.csv", "md.csv")
    )
    yield Setting("FA by site", *real(fa.iloc[:, :16], people, "site"))
    correlation = TestOptions(matrix="correlation")
    yield Setting(
        "MD by site, correlation", *real(md.iloc[:, :8], people, "site"), options=correlation
    )
    sheet = pd.read_csv(EXAMPLES / "tcga_acc" / "samples.tsv", sep="\t", index_col=0)
    genes = pd.read_csv(EXAMPLES / "tcga_acc" / "expression.tsv", sep="\t", index_col=0).T
    acc = real(np.log2(1 + genes.iloc[:, :12]), sheet, "subtype")
    yield Setting("ACC by subtype", *acc)
    yield Setting("ACC by subtype, whitened", *acc, method="whitened")


def brute_force(statistic: Statistic) -> np.ndarray:
    """The norms of the most extreme of many random labellings, the most extreme first."""

    def norms(start: int) -> np.ndarray:
        return statistic.evaluate(statistic.labellings.batch(start + 1, start + 1 + BATCH))

    null = np.vstack([norms(start) for start in range(0, 10 * BATCH, BATCH)])
    mean, spread, kept = null.mean(axis=0), null.std(axis=0), null[:0]
    for start in range(0, BRUTE_FORCE, BATCH):
        kept = np.vstack([kept, norms(start)])
        kept = kept[np.argpartition(((mean - kept) / spread).min(axis=1), KEPT)[:KEPT]]
    return kept[np.argsort(((mean - kept) / spread).min(axis=1))]


def stored_null(setting: Setting, folder: Path | None) -> np.ndarray:
    file = folder and folder / f"{setting.name}.npy"
    if file and file.exists():
        return np.load(file)
    extremes = brute_force(setting.statistic(0))
    if file:
        file.parent.mkdir(parents=True, exist_ok=True)
        np.save(file, extremes)
    return extremes


def pareto(null: np.ndarray, observed: np.ndarray) -> np.ndarray:
    """P-values from a generalised Pareto distribution, fitted to the largest statistics."""
    scores, targets = (standardised(each, null).max(axis=1) for each in (null, observed))
    start, *largest = np.sort(scores)[-PARETO_FITTED - 1 :]
    fit = genpareto.fit(np.array(largest) - start, floc=0)
    return genpareto.sf(targets - start, *fit) * PARETO_FITTED / len(null)


def trial(setting: Setting, extremes: np.ndarray, seed: int) -> Iterator[dict[str, Any]]:
    """At each level, a labelling that brute force puts near it stands in as the observed one."""
    statistic, rng = setting.statistic(seed), np.random.default_rng(seed)
    table = statistic.evaluate(statistic.labellings.batch(0, MOST_LABELLINGS))
    observed = extremes[(BRUTE_FORCE * np.array(LEVELS) * rng.uniform(0.85, 1.15)).astype(int)]
    for level, norms, fitted in zip(LEVELS, observed, pareto(table[1:], observed), strict=True):
        truth = (np.flatnonzero((extremes == norms).all(axis=1))[-1] + 1) / BRUTE_FORCE
        given = np.vstack([norms, table[1 : TestOptions.n_resamples + 1]])
        tail = estimate_tail(statistic, given, rng)
        yield {
            "level": level,
            "hit": 1 / 3 <= tail.pvalue / truth <= 3,
            "covered": tail.ci_low <= truth <= tail.ci_high,
            "pareto_hit": 1 / 3 <= fitted / truth <= 3,
            "labellings": len(given) + tail.labellings,
        }


def print_trials(name: str, trials: pd.DataFrame) -> None:
    rates = trials.groupby("level", sort=False).mean()
    cells = (
        ", ".join(map("{:.3f}".format, rates[key])) for key in ("hit", "covered", "pareto_hit")
    )
    print_row(name, *cells, f"{trials['labellings'].max():,}")


if __name__ == "__main__":
    folder = Path(sys.argv[1]) if len(sys.argv) > 1 else None
    print_header(
        f"At {', '.join(map('{:.0e}'.format, LEVELS))}; {SEEDS} seeds. Coverage is of brute force,"
        f" which itself errs by {(BRUTE_FORCE * LEVELS[-1]) ** -0.5:.0%} at the last level.",
        "Data",
        "Within a factor of 3",
        "Interval covers",
        "Pareto within a factor of 3",
        "Most labellings",
    )
    results = []
    for setting in settings():
        extremes = stored_null(setting, folder)
        rows = [row for seed in range(SEEDS) for row in trial(setting, extremes, seed + 1)]
        results.append(pd.DataFrame(rows))
        print_trials(setting.name, results[-1])
    print_trials("All", pd.concat(results))
