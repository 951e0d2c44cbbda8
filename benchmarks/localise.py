"""The family-wise error of `localise`, its power, and the coverage of its intervals.

python -m benchmarks.localise FOLDER [REPLICATES] [PART]    FOLDER holds the TCGA lung tables

PART is errors or coverage. Rows that name no cohort are simulated. Two random covariates are
fitted in each group.
"""

import logging
import sys
from collections.abc import Callable, Iterator
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple
from unittest.mock import patch

import numpy as np
import pandas as pd

from benchmarks.timing import is_lusc_tumour, print_rates, read_lung
from ract_lib import localise
from ract_lib.bundle import ROOT
from ract_lib.experiments.null_designs import correlated
from ract_lib.stats.effect_sizes import EffectSizes

ALPHA, PERMUTATIONS = 0.05, 199
Rows = Callable[[int, np.random.Generator], np.ndarray]


class Setting(NamedTuple):
    name: str
    rows: Rows
    n1: int
    n2: int
    change: str = "nothing"  # in group 2
    matrix: str = "covariance"
    design: str = ""


def simulated(distribution: str, p: int) -> Rows:
    return lambda n, rng: correlated(rng.normal(size=(n, p)), distribution, rng)


def real(values: np.ndarray) -> Rows:
    return lambda n, rng: rng.choice(values, n, replace=False) - values.mean(axis=0)


def changed(rows: np.ndarray, change: str, rng: np.random.Generator) -> np.ndarray:
    """Only the first two features' rows of the matrix change."""
    if change == "one scale":
        rows[:, 0] *= 3
    elif change == "one pair":
        rows[:, :2] += np.outer(rng.normal(size=len(rows)), 2 * rows[:, :2].std(axis=0))
    return rows


def analysed(setting: Setting, rng: np.random.Generator, mix: Any = None) -> Any:
    _, draw, n1, n2, change, matrix, design = setting
    rows, given = draw(n1 + n2, rng), {}
    if change != "nothing":  # independent of the rest, so that their rows stay as they are
        rows[:, :2] = rng.permuted(rows[:, :2], axis=0)
    if design == "pairs":
        rows = (rows + np.tile(draw(n1, rng), (2, 1))) / 2**0.5
        given = {"subjects": (np.arange(n1), np.arange(n2))}
    elif design == "two scans":
        rows = (rows + np.repeat(draw((n1 + n2) // 2, rng), 2, axis=0)) / 2**0.5
        given = {"subjects": np.split(np.arange(n1 + n2) // 2, [n1])}
    elif design == "strata":
        sites = np.r_[np.arange(n1) % 4 == 0, np.arange(n2) % 4 > 0]
        rows *= 1 + sites[:, None]
        given = {"strata": np.split(sites, [n1])}
    groups = [rows[:n1], changed(rows[n1:], change, rng)]
    groups[1] = groups[1] if mix is None else groups[1] @ mix
    covariates = [rng.normal(size=(n, 2)) for n in (n1, n2)]
    if "subjects" in given:
        people = rng.normal(size=(n1 + n2, 2))
        covariates = [people[ids] for ids in given["subjects"]]
    count = PERMUTATIONS if mix is None else 1
    return localise(*groups, tuple(covariates), matrix, count, rng, **given)


def error_settings(lusc: np.ndarray, wide: np.ndarray, md: np.ndarray) -> Iterator[Setting]:
    gaussian, skewed = simulated("gaussian", 25), simulated("lognormal", 25)
    for matrix in ("covariance", "correlation"):
        yield Setting("LUSC", real(lusc), 35, 35, matrix=matrix)
        yield Setting("LUSC", real(lusc), 20, 80, matrix=matrix)
        yield Setting("MD", real(md), 30, 30, matrix=matrix)
        yield Setting("LUSC", real(lusc[:, ::3]), 90, 90, "one pair", matrix)
        yield Setting("Gaussian", gaussian, 80, 25, matrix=matrix)
        yield Setting("Gaussian", gaussian, 90, 90, "one pair", matrix)
        yield Setting("Gaussian", gaussian, 25, 80, "one scale", matrix)
        yield Setting("Heavy-tailed", simulated("t", 25), 30, 30, matrix=matrix)
        yield Setting("Skewed", skewed, 30, 30, matrix=matrix)
        yield Setting("Skewed", skewed, 150, 150, matrix=matrix)
        for design in ("pairs", "two scans", "strata"):
            yield Setting("LUSC", real(lusc[:, ::3]), 60, 60, matrix=matrix, design=design)
    yield Setting("Skewed", skewed, 30, 30, matrix="spearman")
    yield Setting("Sparse counts", lambda n, rng: 1.0 * rng.poisson(0.1, (n, 25)), 30, 30)
    yield Setting("LUSC, 2,100 genes", real(wide), 30, 30, "one scale")


# The effect sizes would take most of the time.
@patch.object(EffectSizes, "relative_size", lambda *_: None)
@patch.object(EffectSizes, "pattern_variances", lambda *_: [])
def errors(settings: Iterator[Setting], replicates: int) -> None:
    print("| Data | n | Matrix | Change | False feature | False pair | Silent | Found |")
    for setting in settings:
        rng, found = np.random.default_rng(1), []
        for _ in range(replicates):
            result = analysed(setting, rng)
            features = {each.feature for each in result.by_feature if each.adjusted_pvalue <= ALPHA}
            pairs = {each[:2] for each in result.by_pair if each.adjusted_pvalue <= ALPHA}
            true = {"one pair": {0, 1}, "one scale": {0}}.get(setting.change, set())
            true = true if setting.matrix == "covariance" or len(true) > 1 else set()
            false = bool(features - true), bool(pairs - {tuple(sorted(true))})
            hit = (0, 1) in pairs if len(true) > 1 else bool(features & true)
            found.append([*false, *(each and not result.warnings for each in false), hit])
        *rates, silent1, silent2, power = np.mean(found, axis=0)
        name = ", ".join(filter(None, [setting.name, setting.design]))
        labels = [name, f"{setting.n1} + {setting.n2}", setting.matrix, setting.change]
        print_rates(labels, np.array([*rates, max(silent1, silent2), power]))


def with_axes(setting: Setting, rng: np.random.Generator, mix: np.ndarray) -> tuple[Any, Any]:
    """The result, and the patterns that its folds were scored on."""
    with patch.object(EffectSizes, "folds", autospec=True, side_effect=EffectSizes.folds) as folds:
        result = analysed(setting, rng, mix)
    return result, np.array([axes for _, axes in EffectSizes.folds(*folds.call_args.args)])


def coverage(lusc: np.ndarray, replicates: int) -> None:
    """Group 2 is group 1 times a known matrix. The truth of a pattern is that of its own folds."""
    print("| Data | n | Matrix | True size | Mean estimate | Size covered | Variances covered |")
    population = lusc[:, ::3] - lusc[:, ::3].mean(axis=0)
    sources = {
        "Gaussian": simulated("gaussian", 24),
        "Heavy-tailed": simulated("t", 24),
        "LUSC": lambda n, rng: rng.choice(population, n),
    }
    sizes = [(20, ""), (100, ""), (60, "pairs"), (60, "two scans")]
    for name, draw in sources.items():
        rng = np.random.default_rng(2)
        first = np.cov(draw(400_000, rng).T)
        pattern = np.linalg.qr(rng.normal(size=(24, 1)))[0]
        for (n, design), matrix, gain in product(sizes, ("covariance", "correlation"), (0, 1, 3)):
            if design and (name, gain) != ("LUSC", 1):
                continue
            mix = np.eye(24) + gain * pattern @ pattern.T
            pair = [first, mix @ first @ mix]
            if matrix != "covariance":
                pair = [each / np.sqrt(np.outer(*[np.diag(each)] * 2)) for each in pair]
            truth = 2 * np.linalg.norm(pair[0] - pair[1]) / np.linalg.norm(pair[0] + pair[1])
            setting, found = Setting(name, draw, n, n, matrix=matrix, design=design), []
            for _ in range(replicates):
                result, axes = with_axes(setting, rng, mix)
                size, covered = result.relative_size, []
                for each, own in zip(result.by_pattern, pair * 3, strict=True):
                    along = axes[:, :, each.component - 1]
                    covered.append(
                        each.ci_low <= np.mean((along @ own * along).sum(1)) <= each.ci_high
                    )
                found.append(
                    [size.estimate, size.ci_low <= truth <= size.ci_high, np.mean(covered)]
                )
            print_rates([f"{name} {design}", n, matrix], np.r_[truth, np.mean(found, axis=0)])


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    values, sheet = read_lung(folder := Path(sys.argv[1]))
    is_lusc = is_lusc_tumour(sheet)
    lusc, replicates = values[is_lusc].to_numpy(), int(sys.argv[2]) if len(sys.argv) > 2 else 1000
    examples = ROOT / "workflow/resources/examples"
    md = pd.read_csv(examples / "dti_two_site/md.csv", index_col=0).dropna().to_numpy()
    if sys.argv[3:] != ["coverage"]:
        counts = pd.read_csv(folder / "counts_protein_coding.tsv.gz", sep="\t", index_col=0)
        wide = np.log2(1 + counts.sample(2100, random_state=1)[sheet.index[is_lusc]].T.to_numpy())
        errors(error_settings(lusc, wide, md / md.std()), replicates)
    if sys.argv[3:] != ["errors"]:
        coverage(lusc, replicates)
