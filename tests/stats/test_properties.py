"""What must hold for any data."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ract_lib import covariance_test, ract_test
from ract_lib.stats.options import METHODS

seeds = st.integers(0, 2**32)
shapes = st.tuples(st.integers(7, 20), st.integers(7, 20), st.integers(2, 40))


def groups(seed, shape):
    n1, n2, p = shape
    rng = np.random.default_rng(seed)
    return rng.normal(size=(n1, p)), rng.standard_t(5, size=(n2, p))


def every_method(x1, x2, **options):
    return covariance_test(x1, x2, METHODS, n_resamples=99, rng=1, **options)


def statistics(result):
    ract, sy, lc, clx, hc, *_ = result.parts
    scalars = [part.statistic for part in (sy, lc, clx)]
    return np.concatenate([ract.ract.ky_fan, scalars, hc.superdiagonals.statistics])


def pvalues(result):
    return [result.pvalue, *(part.pvalue for part in result.parts)]


@given(seeds, shapes, st.sampled_from(["none", "blus"]))
def test_statistics_ignore_each_groups_location(seed, shape, adjustment):
    x1, x2 = groups(seed, shape)
    shifts = np.random.default_rng(seed).normal(size=(2, shape[2])) * 100
    plain = every_method(x1, x2, adjustment=adjustment)
    shifted = every_method(x1 + shifts[0], x2 + shifts[1], adjustment=adjustment)
    shared = min(plain.ract.K, shifted.ract.K)  # unadjusted, a shift between groups moves K
    before, after = (
        np.delete(statistics(each), slice(shared, each.ract.K)) for each in (plain, shifted)
    )
    np.testing.assert_allclose(after, before, rtol=1e-6, atol=1e-8)


@given(seeds, shapes, st.sampled_from([1e-30, 1e-6, 0.3, 1e6, 1e30]))
def test_pvalues_ignore_the_unit(seed, shape, unit):
    x1, x2 = groups(seed, shape)
    plain, scaled = every_method(x1, x2), every_method(x1 * unit, x2 * unit)
    assert pvalues(scaled) == pvalues(plain)
    for before, after in zip(plain.parts[1:5], scaled.parts[1:5], strict=True):
        assert after.asymptotic_pvalue == pytest.approx(before.asymptotic_pvalue, rel=1e-6)


@given(seeds, shapes)
def test_correlation_ignores_each_groups_scales(seed, shape):
    x1, x2 = groups(seed, shape)
    scales = 10 ** np.random.default_rng(seed).uniform(-3, 3, (2, shape[2]))
    options = {"matrix": "correlation", "n_resamples": 99, "rng": 1}
    scaled = ract_test(x1 * scales[0], x2 * scales[1], **options)
    assert scaled.pvalue == ract_test(x1, x2, **options).pvalue


@given(seeds, shapes, st.sampled_from(["blus", "residuals"]))
def test_covariate_effects_and_their_units_are_removed(seed, shape, adjustment):
    x1, x2 = groups(seed, shape)
    rng = np.random.default_rng(seed + 1)
    c1, c2 = (rng.normal(size=(len(x), 2)) for x in (x1, x2))
    plain = every_method(x1, x2, covariates=(c1, c2), adjustment=adjustment)
    y1, y2 = (x + c @ rng.normal(size=(2, shape[2])) for x, c in ((x1, c1), (x2, c2)))
    moved = every_method(y1, y2, covariates=(c1 * [365, 1] + 9, c2 / 1e4), adjustment=adjustment)
    assert pvalues(moved) == pvalues(plain)


def test_methods_share_labellings_and_ignore_threads():
    x1, x2 = groups(0, (15, 12, 20))
    together = covariance_test(x1, x2, METHODS, n_resamples=4999, rng=7, threads=2)
    for part in together.parts:
        assert covariance_test(x1, x2, part.method, n_resamples=4999, rng=7).pvalue == part.pvalue


def test_data_frames_are_matched_by_label():
    x1, x2 = groups(0, (9, 8, 4))
    first, second = (
        pd.DataFrame(x, [f"s{i}" for i in range(len(x))], list("abcd")) for x in (x1, x2)
    )
    c1, c2 = (pd.Series(np.arange(len(x)) ** 2, x.index) for x in (first, second))
    by_label = ract_test(
        first, second[list("dbca")], (c1[::-1], c2), blocks={"ends": ["a", "d"]}, rng=1
    )
    by_position = ract_test(x1, x2, (c1.to_numpy(), c2.to_numpy()), blocks={"ends": [0, 3]}, rng=1)
    assert by_label.pvalue == by_position.pvalue
    np.testing.assert_allclose(by_label.ky_fan, by_position.ky_fan)


def test_results_are_frozen_and_readable():
    seen = []
    result = ract_test(
        *groups(0, (15, 12, 6)), n_resamples=999, rng=1, progress=lambda *step: seen.append(step)
    )
    assert repr(result).startswith(f"RactResult(pvalue={result.pvalue:.4g}, ")
    assert (result.n1, result.n2, len(result.null_distribution)) == (15, 12, 999)
    assert seen[-1] == (1000, 1000)
    with pytest.raises(AttributeError):
        result.pvalue = 0


@pytest.mark.parametrize("kind", ["outlier", "mostly zero", "duplicates", "lone level", "tiny"])
def test_awkward_groups_are_adjusted_without_fault(kind):
    x1, x2 = groups(0, (12, 12, 5))
    covariates = None
    if kind == "outlier":
        x1[3] *= 1e9
    elif kind == "mostly zero":
        x1[2:] = 0
    elif kind == "duplicates":
        x1[:] = x1[0]
    elif kind == "lone level":
        covariates = (np.arange(12) == 4, None)
    else:
        x1, x2 = x1[:3], x2[:3]
    result = ract_test(x1, x2, covariates, n_resamples=99, rng=1)
    assert 0 < result.pvalue <= 1
    assert np.isfinite(result.ky_fan).all()
