"""False positives and warnings on counts: under uneven depth, and with `pcs(k)` as a covariate.

    python -m benchmarks.counts FOLDER [--tables 150] [--only depth pcs nulls]

FOLDER holds the TCGA lung table of protein-coding genes and its sheet. Each rate is followed, in
brackets, by how often a warning of depth, low counts or components came; and a rejection without.
"""

import argparse
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.timing import print_row
from ract_lib.cohorts import GeneSets, InputFile, Inputs, PreparedCohort, prepare
from ract_lib.cohorts.components import SUBJECT
from ract_lib.cohorts.screening.depth import FILTER
from ract_lib.config.cohort import Preparation
from ract_lib.experiments.cohort_options import pair_comparison
from ract_lib.records import FeatureTable, Gene, GeneSet, SampleSheet
from ract_lib.stats.options import TestOptions

ALPHA, PERMUTATIONS, METHODS = 0.05, 199, ("ract", "auto")
GENES, TESTED, SIZE = 1000, 50, 40  # of a table, of its gene set, and of a group
# The mean and the SD of log depth in the second group, and that SD in the first.
DEPTHS = {"even": (0, 0.3, 0.3), "spread": (0, 0.8, 0.2), "a quarter": (np.log(0.25), 0.3, 0.3)}
WAYS: dict[str, dict[str, Any]] = {
    **{kind: {"transform": kind} for kind in ("log2p1", "logcpm", "tmm", "vst")},
    **{f"{kind}, filter": {"transform": kind, "filter": FILTER} for kind in ("tmm", "vst")},
}
WARNINGS = "Library sizes", "Low counts", SUBJECT  # how they begin
MEANS = {"means": 0.5, "means, widely": 1.5}  # the SD of the genes' log fold changes
# What differs, and the settings that should not take it for a difference in covariance.
NULLS: list[tuple[str, dict[str, Any]]] = [
    *(
        (depth, WAYS[way])
        for depth in ("spread", "a quarter")
        for way in ("tmm, filter", "vst, filter")
    ),
    *(("means, widely", WAYS[way]) for way in ("tmm", "tmm, filter")),
    ("means", WAYS["tmm"]),
    *(("nothing", WAYS["tmm"] | {"covariates": formula}) for formula in ("pcs(3)", "pcs(8)")),
]
Profiles = Callable[[int, np.random.Generator], np.ndarray]


def simulated(n: int, rng: np.random.Generator, genes: int = GENES) -> np.ndarray:
    """Negative binomial counts at full depth, with two global factors."""
    factors = rng.normal(size=(n, 2)) @ rng.normal(0, 0.25, (2, genes))
    return rng.poisson(rng.gamma(10, np.exp(rng.normal(6, 2, genes) + factors) / 10))


def lung(folder: Path) -> Profiles:
    """Random LUSC tumours, one a patient, on random genes."""
    sheet = pd.read_csv(folder / "samples.tsv", sep="\t", index_col=0)
    ids = sheet.query("group == 'LUSC' and sample_type == 'Primary Tumor'")["case_id"]
    table = pd.read_csv(folder / "counts_protein_coding.tsv.gz", sep="\t", index_col=0)
    counts = table[ids.drop_duplicates().index].to_numpy().T

    def draw(n: int, rng: np.random.Generator) -> np.ndarray:
        genes = rng.choice(counts.shape[1], GENES, replace=False)
        return rng.choice(counts[:, genes], n, replace=False)

    return draw


def thinned(counts: np.ndarray, depth: str, rng: np.random.Generator) -> np.ndarray:
    """Each read is kept by chance; one in five, in a usual sample of the first group."""
    shift, second, first = DEPTHS[depth]
    logs = np.r_[
        rng.normal(0, first, len(counts) // 2), rng.normal(shift, second, len(counts) // 2)
    ]
    return rng.binomial(counts, np.minimum(0.2 * np.exp(logs), 1)[:, None])


def prepared(counts: np.ndarray, tested: int = TESTED, **keys: Any) -> PreparedCohort:
    """The first half of the samples against the second, on the first genes."""
    n, p = counts.shape
    ids, names = [f"s{at:04}" for at in range(n)], [f"G{at}" for at in range(p)]
    sheet = pd.DataFrame({"group": np.repeat(["a", "b"], n // 2)}, ids, dtype=object)
    inputs = Inputs(FeatureTable(pd.DataFrame(counts, ids, names), "matrix"), SampleSheet(sheet))
    sets = GeneSets(
        (GeneSet("set", "", tuple(map(Gene, names[:tested]))),), False, InputFile("", "")
    )
    keys |= {"features": {"path": "counts"}, "group": {"column": "group"}}
    return prepare(Preparation.model_validate(keys), inputs, sets)


def outcome(cohort: PreparedCohort, rng: np.random.Generator) -> list[bool]:
    """Whether it gives one of those warnings, and whether each method rejects."""
    options = TestOptions(n_resamples=PERMUTATIONS)
    test = pair_comparison(cohort, ("a", "b"), cohort.outline.sets[0], options, rng)
    said = (each.text for each in cohort.outline.notices if each.level == "warning")
    warns = any(text.startswith(WARNINGS) for text in said)
    return [warns, *(test.result((method,)).pvalue <= ALPHA for method in METHODS)]


def cell(outcomes: Iterable[list[bool]]) -> str:
    warns, *rejects = np.transpose(list(outcomes))
    rates, silent = (
        "/".join(f"{np.mean(each & when):.3f}" for each in rejects) for when in (True, ~warns)
    )
    return f"{rates} ({warns.mean():.3f}; {silent})"


def under_depth(sources: dict[str, Profiles], tables: int) -> None:
    print_row("Data", "Depth", *WAYS)
    for name, draw in sources.items():
        for depth in DEPTHS:
            rng, found = np.random.default_rng(1), []
            for _ in range(tables):
                counts = thinned(draw(2 * SIZE, rng), depth, rng)
                cohorts = (prepared(counts, **keys) for keys in WAYS.values())
                found.append([outcome(each, rng) for each in cohorts])
            print_row(name, depth, *map(cell, zip(*found, strict=True)))


def planted(counts: np.ndarray, what: str, rng: np.random.Generator) -> np.ndarray:
    """A simulated change to the second group, by thinning."""
    (n, p), logs = counts.shape, np.zeros(counts.shape)
    second = np.arange(n) >= n // 2
    if what in MEANS:
        logs += np.outer(second, rng.normal(0, MEANS[what], p))
    if what.startswith("factor"):
        logs += np.outer(rng.normal(size=n) * np.where(second, 2, 1), rng.normal(0, 0.3, p))
    if what == "factor, and the set":
        logs[:, :TESTED] += np.outer(rng.normal(size=n) * second, rng.normal(0, 0.5, TESTED))
    return rng.binomial(counts, np.minimum(0.2 * np.exp(logs), 1))


def with_components(sources: dict[str, Profiles], tables: int) -> None:
    formulas = (None, "pcs(3)", "pcs(8)")
    print_row("Data", "Differs in", *formulas)
    for name, draw in sources.items():
        for what in ("factor", "factor, and the set"):
            rng, found = np.random.default_rng(2), []
            for _ in range(tables):
                counts = planted(draw(2 * SIZE, rng), what, rng)
                cohorts = (prepared(counts, transform="tmm", covariates=each) for each in formulas)
                found.append([outcome(each, rng) for each in cohorts])
            print_row(name, what, *map(cell, zip(*found, strict=True)))


def under_nulls(sources: dict[str, Profiles], tables: int) -> None:
    print_row("Differs in", "Settings", *sources)
    for what, keys in NULLS:
        change = thinned if what in DEPTHS else planted
        cells = []
        for draw in sources.values():
            rng = np.random.default_rng(3)
            counts = (change(draw(2 * SIZE, rng), what, rng) for _ in range(tables))
            cells.append(cell(outcome(prepared(each, **keys), rng) for each in counts))
        print_row(what, keys, *cells)


if __name__ == "__main__":
    parts = {"depth": under_depth, "pcs": with_components, "nulls": under_nulls}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--tables", type=int, default=150)
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    arguments = parser.parse_args()
    sources = {"simulated": simulated, "lung": lung(arguments.folder)}
    print(f"Rejections by {' and '.join(METHODS)}, of {arguments.tables} tables")
    for part in arguments.only:
        parts[part](sources, arguments.tables)
