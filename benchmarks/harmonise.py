"""The tests after harmonising: their false positives, their power and their cost.

    python -m benchmarks.harmonise [--sets 1000] [--only batches groups power cost] [--methods ...]

Rates are at 0.05, with 39 labellings. Every batch gets a simulated shift and scale, and effects of
two covariates. Real rows come from one site or one subtype of the examples, dealt out at random.
A rate in brackets also counts the p-values that are withheld.
"""

import argparse
import logging
from collections.abc import Callable
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from benchmarks.timing import best_seconds, prepared_cohort, print_header, print_row
from ract_lib import covariance_test, harmonise
from ract_lib.bundle import CONFIGS
from ract_lib.cohorts import PreparedCohort
from ract_lib.config import load_config
from ract_lib.stats.design import Design
from ract_lib.stats.harmonisation.redone import BatchTest, comparable
from ract_lib.stats.options import TestOptions

ALPHA, LABELLINGS, METHODS = 0.05, 39, ("combat", "covbat", "relief")
Rng = np.random.Generator
Source = Callable[[int, Rng], np.ndarray]
Effect = Callable[[np.ndarray, np.ndarray, Rng], np.ndarray]


def simulated(p: int, degrees: float | None = None) -> Source:
    """Three factors and noise; with `degrees`, multivariate t."""

    def draw(n: int, rng: Rng) -> np.ndarray:
        loadings = rng.normal(size=(3, p)) * [[1.0], [0.6], [0.35]]
        rows = rng.normal(size=(n, 3)) @ loadings + rng.normal(size=(n, p))
        return rows / np.sqrt(rng.chisquare(degrees, (n, 1)) / degrees) if degrees else rows

    return draw


@cache
def example(name: str) -> PreparedCohort:
    config = load_config(CONFIGS["examples"])
    return prepared_cohort(config.cohorts[name], config.services)


def real(name: str, group: str) -> Source:
    return lambda n, rng: rng.choice(example(name).groups[group].residuals, n, replace=False)


def component_variances(rows: np.ndarray, batch: np.ndarray, rng: Rng) -> np.ndarray:
    """CovBat's model: each batch has its own variances along the leading components."""
    scales = rows.std(axis=0)
    axes = np.linalg.svd((rows - rows.mean(axis=0)) / scales, full_matrices=False)[2][:3]
    gains = rng.uniform(0.7, 1.4, (batch.max() + 1, 3))[batch]
    return rows + ((rows / scales) @ axes.T * (gains - 1)) @ axes * scales


def own_patterns(rows: np.ndarray, batch: np.ndarray, rng: Rng, size: float) -> np.ndarray:
    """RELIEF's model: each batch has a pattern of its own."""
    patterns = rng.normal(0, size, (batch.max() + 1, rows.shape[1]))[batch]
    return rows + rng.normal(size=(len(rows), 1)) * patterns * rows.std(axis=0)


class Null(NamedTuple):
    source: Source
    sizes: tuple[int, ...]
    effect: Effect | None = None
    methods: tuple[str, ...] = METHODS
    design: str = ""


FA, MD = real("dti_fa", "weston_havens"), real("dti_md", "weston_havens")
WEAK, STRONG = partial(own_patterns, size=0.35), partial(own_patterns, size=0.8)
NULLS = {
    "Gaussian, p = 20": Null(simulated(20), (40, 40)),
    "Gaussian, p = 20, uneven": Null(simulated(20), (20, 60)),
    "Gaussian, p = 20, small": Null(simulated(20), (15, 15)),
    "Gaussian, p = 100": Null(simulated(100), (40, 40)),
    "Gaussian, p = 20, five batches": Null(simulated(20), (30, 25, 20, 15, 10)),
    "Gaussian, p = 20, tiny batches": Null(simulated(20), (30, 8, 7, 6)),
    "Gaussian, p = 20, the same people": Null(simulated(20), (30, 30), design="paired"),
    "Gaussian, p = 20, within diagnoses": Null(simulated(20), (50, 50), design="strata"),
    "Gaussian, p = 20, small batches within diagnoses": Null(
        simulated(20), (30, 20, 14, 12), design="strata"
    ),
    "t5, p = 20": Null(simulated(20, 5), (40, 40)),
    "FA": Null(FA, (32, 32)),
    "FA, three batches": Null(FA, (22, 22, 22)),
    "MD": Null(MD, (32, 32)),
    "ACC": Null(real("tcga_acc", "C1A"), (21, 21)),
    "Gaussian, component variances": Null(
        simulated(20), (40, 40), component_variances, ("covbat",)
    ),
    "Gaussian, component variances, large": Null(
        simulated(20), (150, 150), component_variances, ("covbat",)
    ),
    "Gaussian, component variances, huge": Null(
        simulated(20), (400, 400), component_variances, ("covbat",)
    ),
    "FA, component variances": Null(FA, (32, 32), component_variances, ("covbat",)),
    "Gaussian, weak own patterns": Null(simulated(20), (40, 40), WEAK, ("relief",)),
    "Gaussian, strong own patterns": Null(simulated(20), (40, 40), STRONG, ("relief",)),
    "FA, weak own patterns": Null(FA, (32, 32), WEAK, ("relief",)),
    "FA, strong own patterns": Null(FA, (32, 32), STRONG, ("relief",)),
}


def scanned(rows: np.ndarray, batch: np.ndarray, rng: Rng) -> tuple[np.ndarray, np.ndarray]:
    """The rows with the batches' shifts and scales and the covariates' effects; the covariates."""
    (n, p), count, unit = rows.shape, batch.max() + 1, rows.std(axis=0)
    covariates = np.column_stack([rng.normal(size=n) + 0.5 * batch, rng.integers(0, 2, n)])
    means = rng.normal(size=(count, p))[batch] + covariates @ rng.normal(0, 0.5, (2, p))
    return rows * rng.uniform(0.6, 1.6, (count, p))[batch] + means * unit, covariates


def batches_differ(null: Null, method: str, seed: int) -> tuple[bool, bool]:
    """Whether the test rejects, and whether it does so with a p-value that is not withheld."""
    rng, count = np.random.default_rng([1, seed]), len(null.sizes)
    batch = np.repeat(np.arange(count), null.sizes)
    rows, n = null.source(len(batch), rng), len(batch)
    subjects = strata = None
    if null.design == "paired":
        subjects = np.tile(np.arange(n // 2), 2)
        rows = rows[subjects] + 0.5 * rng.normal(size=rows.shape)
    if null.design == "strata":
        strata = (rng.random(n) < np.where(batch, 0.7, 0.3)).astype(int)
        rows = STRONG(rows, strata, rng)
    rows, covariates = scanned(null.effect(rows, batch, rng) if null.effect else rows, batch, rng)
    design = Design([*map(str, range(count))], batch, covariates, subjects, strata)
    layout, options = comparable(design, "blus", "covariance"), TestOptions(n_resamples=LABELLINGS)
    test = BatchTest(rows, layout, options, method, rng)
    rejects = test.pvalue(table := test.table(0, test.pool.count)) <= ALPHA
    return rejects, rejects and not test.withheld(table)


def rate(rejects: Callable[[int], bool | tuple[bool, bool]], sets: int) -> str:
    found = np.atleast_1d(np.mean([*map(rejects, range(sets))], axis=0))
    return f"{found[-1]:.3f}" + f" ({found[0]:.3f})" * bool(found[0] > found[-1])


def batches(methods: list[str], sets: int) -> None:
    print_header("False positives when the groups are the batches", "Data", "Sizes", *methods)
    for name, null in NULLS.items():
        rates = [
            rate(partial(batches_differ, null, method), sets) if method in null.methods else ""
            for method in methods
        ]
        print_row(name, " + ".join(map(str, null.sizes)), *rates)


def diagnoses_differ(name: str, method: str, test: str, within_sites: bool, seed: int) -> bool:
    """A random diagnosis, which is commoner at some sites and shifts the means."""
    rng = np.random.default_rng(seed)
    if name == "simulated":
        site = np.repeat(np.arange(3), 40)
        rows = STRONG(simulated(20)(len(site), rng), site, rng)
    else:
        parts = [group.residuals for group in example(name).groups.values()]
        rows, site = np.vstack(parts), np.repeat([0, 1], [len(each) for each in parts])
    ill = rng.random(len(site)) < np.array([0.7, 0.3, 0.5])[site]
    rows, covariates = scanned(rows, site, rng)
    rows += np.outer(ill, rng.normal(0, 0.5, rows.shape[1]) * rows.std(axis=0))
    keys = {"covariates": (covariates[ill], covariates[~ill]), "method": test}
    if within_sites:
        keys |= {"strata": (site[ill], site[~ill]), "harmonise": method}
    else:
        rows = harmonise(rows, site, np.column_stack([ill, covariates]), method)
    return covariance_test(rows[ill], rows[~ill], n_resamples=199, rng=rng, **keys).pvalue <= ALPHA


def groups(methods: list[str], sets: int) -> None:
    print_header("False positives between diagnoses; 199 labellings", "Data", "Tested", *methods)
    for name in ("simulated", "dti_fa", "dti_md"):
        for test, within in (("ract", True), ("auto", True), ("ract", False)):
            rates = (
                rate(partial(diagnoses_differ, name, at, test, within), sets) for at in methods
            )
            print_row(name, f"{test}, {'within' if within else 'over all'} sites", *rates)


def turned_factor_seen(method: str, redone: bool, seed: int) -> bool:
    rng, batch = np.random.default_rng(seed), np.repeat([0, 1], 40)
    shared, other = rng.normal(size=(2, 20))
    loadings = np.array([shared, 0.8 * shared + 0.6 * other])[batch]
    rows = 0.8 * rng.normal(size=(80, 1)) * loadings + rng.normal(size=(80, 20))
    rows, covariates = scanned(rows, batch, rng)
    keys = {"covariates": np.split(covariates, 2), "n_resamples": LABELLINGS, "rng": rng}
    if redone:
        return covariance_test(*np.split(rows, 2), harmonise=method, **keys).pvalue <= ALPHA
    even = harmonise(rows, batch, covariates, method)
    return covariance_test(*np.split(even, 2), **keys).pvalue <= ALPHA


def power(methods: list[str], sets: int) -> None:
    print_header("Power for a simulated factor, turned by 37 degrees", "Harmonised", *methods)
    for redone in (False, True):
        rates = (rate(partial(turned_factor_seen, each, redone), sets) for each in methods)
        print_row("in each labelling" if redone else "once, beforehand", *rates)


def cost(methods: list[str], sets: int) -> None:
    sites = example("dti_fa").groups.values()
    tables, covariates = ([getattr(at, key) for at in sites] for key in ("residuals", "design"))
    test = partial(covariance_test, *tables, covariates=covariates, n_resamples=999, rng=1)
    raw, *seconds = best_seconds(test, *(partial(test, harmonise=at) for at in methods), rounds=2)
    print_header("999 labellings of the FA example", "Method", "CPU seconds", "Times the raw test")
    for method, own in zip(methods, seconds, strict=True):
        print_row(method, f"{own:.1f}", f"{own / raw:.0f}")


if __name__ == "__main__":
    parts = {"batches": batches, "groups": groups, "power": power, "cost": cost}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sets", type=int, default=1000)
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=METHODS)
    arguments = parser.parse_args()
    logging.disable(logging.WARNING)
    for part in arguments.only:
        parts[part](arguments.methods, arguments.sets)
