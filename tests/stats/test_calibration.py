"""Quick, seeded versions of docs/calibration.md, on the library's defaults."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binom

from ract_lib import covariance_test, ract_test
from ract_lib.stats.options import METHODS


def gaussian_null(seed, n1, n2, p):
    """Equal covariances; different means and covariate effects."""
    rng = np.random.default_rng(seed)
    covariates = [rng.normal(size=(n, 2)) for n in (n1, n2)]
    groups = [
        rng.normal(size=(len(c), p)) + rng.normal(size=p) + c @ rng.normal(size=(2, p))
        for c in covariates
    ]
    return {"x1": groups[0], "x2": groups[1], "covariates": covariates, "rng": seed}


def is_within_error(pvalues, alpha):
    low, high = binom.interval(0.999, len(pvalues), alpha)
    return low <= np.sum(np.array(pvalues) <= alpha) <= high


@pytest.mark.parametrize("shape", [(15, 15, 5), (15, 15, 60), (10, 30, 60)])
def test_every_method_holds_its_level_on_gaussian_data(shape):
    results = [
        covariance_test(**gaussian_null(seed, *shape), method=METHODS, n_resamples=39)
        for seed in range(300)
    ]
    assert is_within_error([result.pvalue for result in results], 0.05)
    for at, method in enumerate(METHODS):
        assert is_within_error([result.parts[at].pvalue for result in results], 0.05), method


def test_ordinary_residuals_would_fail_that():
    pvalues = [
        ract_test(**gaussian_null(seed, 15, 15, 60), adjustment="residuals", n_resamples=39).pvalue
        for seed in range(50)
    ]
    assert np.mean(np.array(pvalues) <= 0.05) > 0.5


@pytest.mark.parametrize(("adjustment", "holds"), [("blus", True), ("blus_unweighted", False)])
def test_heavy_tails_need_the_weights(adjustment, holds):
    pvalues = []
    for seed in range(300):
        rng = np.random.default_rng(seed)
        x1, x2 = rng.normal(size=(2, 15, 80)) / np.sqrt(rng.chisquare(5, (2, 15, 1)))
        pvalues.append(ract_test(x1, x2, adjustment=adjustment, n_resamples=39, rng=rng).pvalue)
    assert is_within_error(pvalues, 0.05) == holds


def test_the_smallest_pvalue_is_as_rare_as_it_should_be():
    pvalues = [
        ract_test(**gaussian_null(seed, 12, 12, 30), n_resamples=199).pvalue for seed in range(1500)
    ]
    assert is_within_error(pvalues, 0.005)


def test_correlation_holds_its_level_under_unequal_variances():
    pvalues = []
    for seed in range(600):
        data = gaussian_null(seed, 15, 20, 8)
        data["x2"] *= np.geomspace(0.5, 8, 8)
        pvalues.append(ract_test(**data, matrix="correlation", n_resamples=39).pvalue)
    assert is_within_error(pvalues, 0.05)


def test_small_splits_of_the_lung_data(shared_data):
    folder = shared_data / "tcga_lung"
    sheet = pd.read_csv(folder / "samples.tsv", sep="\t", index_col=0).dropna(subset="age")
    sheet = sheet[sheet["group"] == "LUSC"]
    counts = pd.read_csv(folder / "counts_hsa05223.tsv", sep="\t", index_col=0)
    rows = np.log2(1 + counts[sheet.index].to_numpy().T)
    design = np.column_stack([sheet["age"], sheet["sex"] == "male"])
    rng, rejected = np.random.default_rng(1), []
    for _ in range(2000):
        a, b = rng.choice(len(rows), (2, 20), replace=False)
        result = ract_test(rows[a], rows[b], (design[a], design[b]), n_resamples=99, rng=rng)
        rejected.append(result.pvalue <= 0.05)
    assert np.mean(rejected) <= 0.08
