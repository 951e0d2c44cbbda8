"""Which features and pairs differ, and by how much."""

import tracemalloc
from itertools import combinations

import numpy as np
import pandas as pd
import pytest

from ract_lib import InputError, localise
from ract_lib.stats import step_down

FEW = {"n_resamples": 199, "rng": 1}


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def found(table, *columns):
    return table.loc[table["adjusted_pvalue"] <= 0.05, list(columns)].to_numpy().tolist()


def plain_pair_scores(rows, in_first):
    weights, scores = in_first - in_first.mean(), []
    for i, j in combinations(range(rows.shape[1]), 2):
        products = rows[:, i] * rows[:, j]
        terms = weights * (products - products.mean())
        scores.append(abs(terms.sum()) / np.sqrt(terms @ terms))
    return scores


@pytest.mark.parametrize("listed", [10_000, 4])
def test_pairs_agree_with_a_plain_step_down_over_all_splits(rng, monkeypatch, listed):
    monkeypatch.setattr(step_down, "MOST_PAIRS", listed)
    monkeypatch.setattr(step_down, "_BLOCK", 3)
    rows = rng.normal(size=(11, 5))
    rows[:5, 1] += 2 * rows[:5, 3]
    splits = (np.isin(range(11), some) for some in combinations(range(11), 5))
    table = np.array([plain_pair_scores(rows - rows.mean(axis=0), split) for split in splits])
    order = np.argsort(-table[0])
    steps = [
        np.mean(table[:, order[step:]].max(axis=1) >= table[0, at] * (1 - 5e-5))
        for step, at in enumerate(order)
    ]
    pairs = localise(rows[:5], rows[5:], adjustment="none").pairs
    expected = np.array([*combinations(range(5), 2)])[order]
    assert pairs[["feature1", "feature2"]].to_numpy().tolist() == expected[:listed].tolist()
    assert pairs["statistic"].tolist() == pytest.approx(table[0, order][:listed])
    assert pairs["adjusted_pvalue"].tolist() == pytest.approx(np.maximum.accumulate(steps)[:listed])


@pytest.mark.parametrize(
    ("matrix", "plain"), [("covariance", np.cov), ("correlation", np.corrcoef)]
)
def test_a_planted_pair_is_found_and_named(rng, matrix, plain):
    x1, x2 = (pd.DataFrame(x, columns=[*"abcdefgh"]) for x in rng.normal(size=(2, 150, 8)))
    x2["g"] = 0.85 * x2["c"] + 0.53 * x2["g"]
    result = localise(x1, x2 + 5, matrix=matrix, **FEW)
    assert found(result.pairs, "feature1", "feature2") == [["c", "g"]]
    assert found(result.features, "feature") == [["c"], ["g"]]
    assert result.pairs["difference"][0] == pytest.approx((plain(x1.T) - plain(x2.T))[2, 6])


def test_a_changed_variance_counts_for_covariance_only(rng):
    x1, x2 = rng.normal(size=(2, 60, 10))
    x2[:, 4] *= 3
    result = localise(x1, x2, **FEW)
    assert found(result.features, "feature", "evidence") == [[4, "its variance"]]
    assert not found(result.pairs, "feature1")
    assert not found(localise(x1, x2, matrix="correlation", **FEW).features, "feature")


@pytest.mark.parametrize(
    "keys", [{"adjustment": "none"}, {"matrix": "correlation"}, {"matrix": "spearman"}], ids=str
)
def test_units_do_not_matter(rng, keys):
    x1, x2 = rng.normal(size=(2, 30, 8))
    units = 10.0 ** rng.integers(-40, 40, 8)
    one, other = (localise(x1 * by, x2 * by, **keys, **FEW) for by in (1, units))
    assert other.features["statistic"].tolist() == pytest.approx(one.features["statistic"].tolist())


def test_an_unadjusted_correlations_size_ignores_the_features_scales(rng):
    x1, x2 = rng.normal(size=(2, 400, 3))
    x2[:, 1] = 0.8 * x2[:, 0] + 0.6 * x2[:, 1]
    units, truth = [1, 1, 100], np.sqrt(2 * 0.8**2 / (3 + 2 * 0.4**2))
    result = localise(x1 * units, x2 * units, None, "correlation", adjustment="none", **FEW)
    assert result.relative_size.estimate == pytest.approx(truth, abs=0.1)


def test_a_few_counts_an_outlier_or_a_perfect_fit_is_no_difference(rng):
    (x1, x2), (c1, c2) = rng.normal(size=(2, 30, 10)), rng.normal(size=(2, 30, 2))
    x1[:, 0], x2[:, 0] = np.arange(30) < 4, 0
    x1[7, 1] = 1000
    x1[:, 2], x2[:, 2] = 100 * c1[:, 0], c2[:, 1]
    result = localise(x1, x2, (c1, c2), **FEW)
    assert result.untested_variances == (0,)
    assert result.features["adjusted_pvalue"][:3].min() > 0.2


def test_a_stratum_is_not_taken_for_a_group(rng):
    sites = np.arange(160) % 5 == 0, np.arange(160) % 5 > 0
    x1, x2 = (rng.normal(size=(160, 6)) * (1 + 3 * np.outer(site, np.eye(6)[2])) for site in sites)
    assert found(localise(x1, x2, **FEW).features, "feature") == [[2]]
    assert not found(localise(x1, x2, strata=sites, **FEW).features, "feature")


def test_pairing_finds_what_people_hide(rng):
    x1, x2 = 3 * rng.normal(size=(60, 6)) + rng.normal(size=(2, 60, 6)) / 3
    x2[:, 5] *= 1.25
    assert not found(localise(x1, x2, **FEW).features, "feature")
    paired = localise(x1, x2, subjects=(range(60), range(60)), **FEW)
    assert found(paired.features, "feature") == [[5]]


def test_past_the_limit_only_features_are_tested_in_little_memory(rng):
    x1, x2 = rng.normal(size=(2, 40, 6000))
    x2[:, 17] *= 8
    tracemalloc.start()
    result = localise(x1, x2, **FEW)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 6000**2 / 4
    assert result.pairs.empty and result.pairs_tested == 0
    assert result.features["statistic"].idxmax() == 17


def test_effect_sizes_are_near_the_truth(rng):
    x1, x2 = rng.normal(size=(2, 1500, 6))
    x2[:, 0] *= 2
    result = localise(x1, x2, n_resamples=1, rng=1)
    size, truth = result.relative_size, 3 / np.sqrt(2.5**2 + 5)
    assert size.ci_low < truth < size.ci_high < size.ci_low + 0.3
    leading = result.variances.query("component == 1")
    assert leading["variance"].tolist() == pytest.approx([1, 4], rel=0.15)


def test_chance_alone_gives_no_effect(rng):
    x1, x2 = rng.normal(size=(2, 40, 200))
    result = localise(x1, x2, n_resamples=1, rng=1)
    assert result.relative_size.ci_low == 0
    first, second = result.variances.query("component == 1").itertuples()
    assert first.ci_low < second.ci_high and second.ci_low < first.ci_high


def test_tiny_groups_get_no_size(rng):
    assert np.isnan(localise(*rng.normal(size=(2, 4, 3))).relative_size.estimate)


def test_bad_input(rng):
    x1, x2 = rng.normal(size=(2, 20, 3))
    with pytest.raises(InputError, match="at least 2 features"):
        localise(x1[:, :1], x2[:, :1], matrix="correlation")
    with pytest.raises(InputError, match="every feature is constant"):
        localise(0 * x1, 0 * x2)
    with pytest.raises(InputError, match=r"feature.*1.* is constant in x2"):
        localise(x1, x2 * [1, 0, 1], matrix="correlation")


def test_skew_that_only_single_entries_feel_draws_a_warning(rng):
    gaussian = rng.normal(size=(2, 200, 25))
    assert not localise(*gaussian, n_resamples=1).warnings
    (warning,) = localise(*np.exp(gaussian), n_resamples=1).warnings
    assert "p-values of features and pairs" in warning
