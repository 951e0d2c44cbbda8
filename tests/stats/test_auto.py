"""Whitened RACT, and `auto`."""

from itertools import combinations

import numpy as np
import pytest

from ract_lib import InputError, covariance_test, omnibus_test, ract_test, trend_test
from ract_lib.stats.design import Design
from ract_lib.stats.layout import Layout
from ract_lib.stats.validity import RACT_ALONE
from tests.stats import plain

FEW = {"n_resamples": 199, "rng": 1}


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def plain_whitened(rows):
    standard = (rows - rows.mean(axis=0)) / rows.std(axis=0)
    left, values, _ = np.linalg.svd(standard, full_matrices=False)
    left, values = left[:, values > 1e-8], values[values > 1e-8]
    return left * values / np.sqrt(values**2 + np.mean(values**2))


def with_hidden_pattern(rng, n=40, p=40):
    """A weak factor in group 2, under a strong one that both share."""
    x1, x2 = rng.normal(size=(2, n, p)) + 5 * rng.normal(size=(2, n, 1))
    return x1, x2 + 0.8 * np.outer(rng.normal(size=n), rng.choice([-1, 1], p))


@pytest.mark.parametrize("p", [4, 30])
def test_whitened_is_ract_on_plainly_whitened_rows(rng, p):
    rows = rng.normal(size=(12, p)) @ rng.normal(size=(p, p))
    whitened = plain_whitened(rows)
    result = covariance_test(rows[:5], rows[5:], "whitened", adjustment="none")
    assert result.pvalue == ract_test(whitened[:5], whitened[5:], adjustment="none").pvalue


def test_auto_agrees_with_a_plain_sum_over_all_splits(rng):
    rows = rng.normal(size=(10, 4)) * np.repeat([1, 2], 5)[:, None]
    parts = [
        (1, rows, lambda a, b: plain.ky_fan(a, b)[:2]),
        (1, plain_whitened(rows), lambda a, b: plain.ky_fan(a, b)[:2]),
        (0.25, rows, lambda a, b: np.abs(plain.hc(a, b)[:1])),
    ]
    evidence = 0
    for weight, values, statistic in parts:
        table = plain.over_all_splits(statistic, values[:4], values[4:])
        largest = ((table - table.mean(axis=0)) / table.std(axis=0)).max(axis=1)
        evidence += weight / np.array([np.mean(largest >= each - 1e-9) for each in largest])
    result = covariance_test(rows[:4], rows[4:], "auto", adjustment="none", k=[1, 2])
    assert result.statistic == pytest.approx(evidence[0])
    assert result.pvalue == pytest.approx(np.mean(evidence >= evidence[0] - 1e-9))


def test_auto_finds_what_a_shared_factor_hides_and_says_how(rng):
    x1, x2 = with_hidden_pattern(rng)
    result = covariance_test(x1, x2, "auto", **FEW)
    assert result.pvalue <= 0.05 < result.parts[0].pvalue
    assert result.driver == "whitened"
    assert [part.method for part in result.parts] == ["ract", "whitened", "variances"]


@pytest.mark.parametrize("method", ["auto", "whitened"])
def test_they_take_the_designs(rng, method):
    x1, x2 = with_hidden_pattern(rng, n=60)
    sites = np.arange(60) % 3 == 0, np.arange(60) % 3 > 0
    for design in ({"strata": sites}, {"subjects": np.split(np.arange(120) // 2, 2)}):
        assert covariance_test(x1, x2, method, **design, **FEW).pvalue <= 0.05
    paired = covariance_test(x1, x2, method, subjects=(range(60), range(60)), **FEW)
    assert paired.pvalue <= 0.05 < ract_test(x1, x2, subjects=(range(60), range(60)), **FEW).pvalue
    groups = [x1[:30], x2, x1[30:]]
    assert omnibus_test(groups, method=method, **FEW).groups["stands_out"].tolist() == [0, 1, 0]
    assert omnibus_test(groups, **FEW).pvalue > 0.05
    dose = np.repeat([0.0, 1], 60) + rng.random(120) / 5
    assert trend_test(np.vstack([x1, x2]), dose, method=method, **FEW).pvalue <= 0.05


def test_correlations_have_only_ract(rng):
    x1, x2 = rng.normal(size=(2, 30, 5))
    result = covariance_test(x1, x2, "auto", matrix="correlation", **FEW)
    assert [part.method for part in result.parts] == ["ract"]
    with pytest.raises(InputError, match="tests covariances only"):
        covariance_test(x1, x2, "whitened", matrix="correlation")


def with_uneven_remainders(rng, n, p):
    """A strong factor decides the rows' lengths, and hides that the rest varies in scale."""
    remainders = rng.normal(size=(n, p)) * rng.uniform(0.7, 1.3, (n, 1))
    return rng.uniform(-2, 2, (n, 1)) + remainders


def test_the_refit_agrees_with_plain_leave_one_out_lengths(rng):
    rows, covariates = with_uneven_remainders(rng, 28, 60), rng.normal(size=(2, 14, 1))
    layout = Layout(Design.of_groups("ab", list(covariates)), "blus", "covariance", [0, 1])
    designs = [np.column_stack([np.ones(14), own]) for own in covariates]
    kept = [own % 14 for own in np.split(layout.sources, 2)]
    expected, found = plain.whitened_blus(np.split(rows, 2), designs, kept), layout.whitened(rows)
    np.testing.assert_allclose(found @ found.T, expected @ expected.T, atol=1e-3)


@pytest.mark.parametrize("design", ["plain", "pairs", "groups"])
def test_the_fit_does_not_show_in_whitened_rows(rng, design):
    """Whitening RACT's own BLUS rows rejects about a quarter of these nulls."""
    rejected = 0
    for _ in range(40):
        groups = [with_uneven_remainders(rng, 20, 600) for _ in range(2 + (design == "groups"))]
        given = {"covariates": tuple(rng.normal(size=(len(groups), 20, 2))), "method": "whitened"}
        given |= {"n_resamples": 39, "rng": rng}
        if design == "pairs":
            given |= {"subjects": (range(20), range(20)), "covariates": given["covariates"][:1] * 2}
        result = omnibus_test(groups, **given) if groups[2:] else covariance_test(*groups, **given)
        assert RACT_ALONE not in result.warnings
        rejected += result.pvalue <= 0.05
    assert rejected <= 6


def test_each_block_is_refitted_and_whitened_for_itself(rng):
    x1, x2 = rng.normal(size=(2, 30, 200))
    x2[:, :3] += 1.5 * rng.normal(size=(30, 1))
    result = covariance_test(x1, x2, "whitened", blocks={"few": [0, 1, 2]}, **FEW)
    assert result.pvalue <= 0.05 < covariance_test(x1, x2, "whitened", **FEW).pvalue


@pytest.mark.parametrize("method", ["auto", "whitened"])
def test_a_feature_that_the_covariates_explain_counts_as_constant(rng, method):
    x1, x2 = rng.normal(size=(2, 30, 5))
    ages = rng.normal(size=30), rng.normal(50, 10, 30)
    explained, constant = (
        covariance_test(
            np.c_[x1, slope * ages[0]], np.c_[x2, slope * ages[1]], method, covariates=ages, **FEW
        )
        for slope in (1.7, 0)
    )
    assert explained.effect == pytest.approx(constant.effect, rel=1e-4)


def test_the_omnibus_takes_groups_too_small_for_unbiased_variances(rng):
    groups = [rng.normal(size=(n, 5)) for n in (4, 20, 20)]
    groups[2][:, 0] *= 4
    assert omnibus_test(groups, method="auto", **FEW).groups["stands_out"].tolist() == [0, 0, 1]


def test_heavier_tails_in_many_features_leave_ract_alone_and_the_user_is_told(rng):
    x1, x2 = rng.standard_t(3, (45, 300)) / np.sqrt(3), rng.normal(size=(15, 300))
    auto, whitened, ract = (covariance_test(x1, x2, m, **FEW) for m in ("auto", "whitened", "ract"))
    assert (len(auto.parts), whitened.driver, whitened.pvalue) == (1, "ract", ract.pvalue)
    assert auto.warnings == whitened.warnings == (*ract.warnings, RACT_ALONE)
    assert RACT_ALONE not in ract.warnings
    assert RACT_ALONE in omnibus_test([x1, x2[:8], x2[8:]], method="auto", **FEW).warnings


def test_auto_warns_where_ract_does(rng):
    x1, x2 = np.exp(rng.normal(size=(2, 20, 100)))
    (warning,) = ract_test(x1, x2, **FEW).warnings
    assert warning in covariance_test(x1, x2, "auto", **FEW).warnings


def test_many_variances_agree_with_a_plain_sum(rng):
    rows = rng.normal(size=(9, 1200)) * np.repeat([1, 1.01], [4, 5])[:, None]
    rows -= rows.mean(axis=0)
    squares, distances = rows**2 - (rows**2).mean(axis=0), []
    for some in combinations(range(9), 4):
        terms = squares * (np.isin(range(9), some) - 4 / 9)[:, None]
        distances.append(abs(sum(2 * a @ b for a, b in combinations(terms, 2))))
    part = covariance_test(rows[:4], rows[4:], "auto", adjustment="none").parts[2]
    assert part.pvalue == pytest.approx(np.mean(np.array(distances) >= distances[0]))
