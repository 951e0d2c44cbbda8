"""With every split enumerated there is no Monte Carlo error, so p-values must be equal."""

from math import comb

import numpy as np
import pytest
import scipy.linalg
import scipy.stats

from ract_lib import covariance_test, ract_test
from ract_lib.stats import pvalues
from ract_lib.stats.adjustment import adjust
from ract_lib.stats.effects import describe_difference
from ract_lib.stats.multiplicity import benjamini_hochberg, holm
from tests.stats import plain


def groups(n1, n2, p, seed=0):
    rng = np.random.default_rng(seed)
    return rng.normal(size=(n1, p)), rng.normal(size=(n2, p)) + rng.normal(size=(n2, 1))


@pytest.mark.parametrize("shape", [(5, 5, 4), (4, 6, 15), (6, 4, 7)])
@pytest.mark.parametrize("matrix", ["covariance", "correlation"])
@pytest.mark.parametrize("calibration", ["exact", "paper"])
def test_ract(shape, matrix, calibration):
    x1, x2 = groups(*shape)
    options = {"adjustment": "none", "matrix": matrix, "calibration": calibration}
    result = ract_test(x1, x2, **options)
    table = plain.over_all_splits(lambda a, b: plain.ky_fan(a, b, matrix)[: result.K], x1, x2)
    assert result.exhaustive
    assert result.n_resamples + 1 == comb(10, len(x1))
    np.testing.assert_allclose(result.ky_fan, table[0], rtol=1e-10)
    by_k = [plain.at_least(column, column[0]) / len(table) for column in table.T]
    np.testing.assert_allclose(result.pvalues_by_k, by_k)
    min_p = plain.exact_min_p(table)[0] if calibration == "exact" else plain.paper_min_p(table)
    assert result.pvalue == pytest.approx(min_p)
    by_max_t = ract_test(x1, x2, combine="max_t", **options)
    assert by_max_t.pvalue == pytest.approx(plain.max_t(table, calibration))


def test_chosen_ks_up_to_p_and_a_lower_bound():
    x1, x2 = groups(4, 5, 12)
    result = ract_test(x1, x2, k=[12, 2], adjustment="none")
    table = plain.over_all_splits(lambda a, b: plain.ky_fan(a, b)[[1, 11]], x1, x2)
    assert list(result.ks) == [2, 12]
    np.testing.assert_allclose(result.ky_fan, table[0])
    assert result.pvalue == pytest.approx(plain.exact_min_p(table)[0])
    whole = ract_test(x1, x2, variance_cutoff=1, adjustment="none")
    assert whole.K == 8
    assert list(ract_test(x1, x2, variance_cutoff=1, min_k=6, adjustment="none").ks) == [6, 7, 8]


def test_blocks_join_the_min_p():
    x1, x2 = groups(4, 5, 6)
    result = ract_test(x1, x2, k=[1, 2], blocks={"tail": [3, 4, 5]}, adjustment="none")
    table = plain.over_all_splits(
        lambda a, b: np.append(plain.ky_fan(a, b)[:2], plain.ky_fan(a[:, 3:], b[:, 3:])[:2]), x1, x2
    )
    np.testing.assert_allclose(result.blocks["tail"].ky_fan, table[0, 2:])
    assert result.blocks["tail"].pvalue == pytest.approx(plain.exact_min_p(table[:, 2:])[0])
    assert result.pvalue == pytest.approx(plain.exact_min_p(table)[0])


@pytest.mark.parametrize("p", [3, 12])
def test_comparators_and_their_combination(p):
    x1, x2 = groups(4, 5, p)
    result = covariance_test(x1, x2, ["sy", "lc", "clx", "hc"], adjustment="none")
    columns = []
    for part in result.parts:
        table = plain.over_all_splits(getattr(plain, part.method), x1, x2)
        columns.append(plain.exact_min_p(table))
        assert part.pvalue == pytest.approx(columns[-1][0]), part.method
        if part.method != "hc":
            assert part.statistic == pytest.approx(table[0, 0], rel=1e-8)
    assert result.pvalue == pytest.approx(plain.exact_min_p(-np.column_stack(columns))[0])


@pytest.mark.parametrize("seed", range(20))
def test_the_quick_count_equals_the_full_ranking_under_ties(seed):
    table = np.random.default_rng(seed).integers(1, 2 + seed, size=(40, 3)).astype(float)
    expected = plain.exact_min_p(table)
    assert pvalues.combined_pvalue(table, "min_p", "exact") == pytest.approx(expected[0])
    np.testing.assert_allclose(pvalues.labelling_pvalues(table, "min_p"), expected)


def test_blus_is_theils():
    rng = np.random.default_rng(3)
    covariates, rows = rng.normal(size=(14, 2)) * [100, 0.01], rng.normal(size=(14, 5))
    design = np.column_stack([np.ones(14), covariates])
    pivots = scipy.linalg.qr(scipy.linalg.orth(design).T, pivoting=True)[2]
    expected = plain.blus(rows, design, np.sort(pivots[3:]))
    np.testing.assert_allclose(adjust(rows, covariates, "blus_unweighted"), expected, atol=1e-10)


@pytest.mark.parametrize("n_covariates", [0, 2])
def test_weighted_blus_is_theils_on_rescaled_samples(n_covariates):
    rng = np.random.default_rng(3)
    covariates = rng.normal(size=(14, n_covariates))
    rows = rng.normal(size=(14, 30)) * np.geomspace(1, 9, 14)[:, None]
    design = np.column_stack([np.ones(14), covariates])
    pivots = scipy.linalg.qr(scipy.linalg.orth(design).T, pivoting=True)[2]
    kept = np.sort(pivots[3:]) if n_covariates else np.arange(1, 14)
    scales = plain.sample_scales(rows, design, kept)[:, None]
    expected = scales[kept] * plain.blus(rows / scales, design / scales, kept)
    np.testing.assert_allclose(adjust(rows, covariates, "blus"), expected, atol=1e-9)
    assert np.corrcoef(scales.ravel(), np.geomspace(1, 9, 14))[0, 1] > 0.9


def test_samples_that_vary_alike_are_not_weighted():
    rows = np.linalg.qr(np.random.default_rng(0).normal(size=(40, 12)))[0].T
    np.testing.assert_array_equal(adjust(rows, None, "blus"), adjust(rows, None, "blus_unweighted"))


def test_blus_is_orthonormal_when_the_design_is_redundant():
    sex = np.arange(12) % 2
    covariates = np.column_stack([sex, 1 - sex, np.full(12, 0.1), np.arange(12.0)])
    transform = adjust(np.eye(12), covariates, "blus_unweighted")
    np.testing.assert_allclose(transform @ transform.T, np.eye(9), atol=1e-12)
    np.testing.assert_allclose(transform @ covariates, 0, atol=1e-12)


@pytest.mark.parametrize("p", [5, 40])
@pytest.mark.parametrize(
    ("matrix", "estimate"), [("covariance", np.cov), ("correlation", np.corrcoef)]
)
def test_described_difference(p, matrix, estimate):
    x1, x2 = groups(9, 11, p)
    expected = estimate(x1, rowvar=False) - estimate(x2, rowvar=False)
    difference = describe_difference(x1, x2, matrix)
    np.testing.assert_allclose(difference.entries(np.arange(p)), expected, atol=1e-12)
    left, values, right = np.linalg.svd(expected)
    best = left[:, :2] * values[:2] @ right[:2]
    np.testing.assert_allclose(difference.entries(np.arange(p), rank=2), best, atol=1e-10)


def test_adjusted_pvalues():
    values = np.random.default_rng(0).integers(1, 30, size=25) / 200
    np.testing.assert_allclose(
        benjamini_hochberg(values),
        [min(q * len(values) / (values <= q).sum() for q in values[values >= p]) for p in values],
    )
    np.testing.assert_allclose(holm(np.array([0.04, 0.01, 0.03, 0.6])), [0.09, 0.04, 0.09, 0.6])


def test_a_qvalue_equal_to_alpha_is_not_rounded_past_it():
    assert benjamini_hochberg(np.array([0.034] * 17 + [0.9] * 8))[0] == 0.05


@pytest.mark.parametrize("seed", range(30))
def test_the_papers_min_p_with_ties(seed):
    rng = np.random.default_rng(seed)
    table = rng.integers(-3, rng.integers(1, 40), size=(rng.integers(2, 60), rng.integers(1, 6)))
    found = pvalues.combined_pvalue(table * 1.0, "min_p", "paper")
    assert found == pytest.approx(plain.paper_min_p(table))
