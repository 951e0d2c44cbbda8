"""Whitened RACT, and `auto`."""

from itertools import combinations

import numpy as np
import pytest

from ract_lib import InputError, covariance_test, omnibus_test, ract_test, trend_test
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
    assert covariance_test(x1, x2, method, subjects=(range(60), range(60)), **FEW).driver == "ract"
    groups = [x1[:30], x1[30:], x2]
    assert omnibus_test(groups, method=method, **FEW).pvalue == omnibus_test(groups, **FEW).pvalue
    dose = np.repeat([0.0, 1], 60) + rng.random(120) / 5
    assert trend_test(np.vstack([x1, x2]), dose, method=method, **FEW).pvalue <= 0.05


def test_correlations_have_only_ract(rng):
    x1, x2 = rng.normal(size=(2, 30, 5))
    result = covariance_test(x1, x2, "auto", matrix="correlation", **FEW)
    assert [part.method for part in result.parts] == ["ract"]
    with pytest.raises(InputError, match="tests covariances only"):
        covariance_test(x1, x2, "whitened", matrix="correlation")


def test_whitening_is_left_out_only_where_it_would_show_the_fit(rng):
    gaussian = rng.normal(size=(2, 31, 600)) + rng.normal(size=(2, 31, 1))
    given = {"covariates": tuple(rng.normal(size=(2, 31, 2)))} | FEW
    assert covariance_test(*gaussian, "whitened", **given).driver is None
    uneven = np.exp(gaussian / 4)
    result = covariance_test(*uneven, "whitened", **given)
    assert (result.driver, result.pvalue) == ("ract", ract_test(*uneven, **given).pvalue)
    assert len(covariance_test(*uneven, "auto", **given).parts) == 1


def test_heavier_tails_in_many_features_are_not_taken_for_a_difference(rng):
    x1, x2 = rng.standard_t(3, (45, 300)) / np.sqrt(3), rng.normal(size=(15, 300))
    assert len(covariance_test(x1, x2, "auto", **FEW).parts) == 1


def test_auto_warns_where_ract_does(rng):
    x1, x2 = np.exp(rng.normal(size=(2, 20, 100)))
    assert (
        covariance_test(x1, x2, "auto", **FEW).warnings == ract_test(x1, x2, **FEW).warnings != ()
    )


def test_many_variances_agree_with_a_plain_sum(rng):
    rows = rng.normal(size=(9, 1200)) * np.repeat([1, 1.01], [4, 5])[:, None]
    rows -= rows.mean(axis=0)
    squares, distances = rows**2 - (rows**2).mean(axis=0), []
    for some in combinations(range(9), 4):
        terms = squares * (np.isin(range(9), some) - 4 / 9)[:, None]
        distances.append(abs(sum(2 * a @ b for a, b in combinations(terms, 2))))
    part = covariance_test(rows[:4], rows[4:], "auto", adjustment="none").parts[2]
    assert part.pvalue == pytest.approx(np.mean(np.array(distances) >= distances[0]))
