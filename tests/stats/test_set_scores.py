"""A set among random sets, on simulated data."""

from itertools import permutations

import numpy as np
import pytest
from scipy.stats import kstest, spearmanr

from ract_lib.stats.background import SetScores, matched_sets, standing
from ract_lib.stats.design import Design
from ract_lib.stats.layout import Layout


def layout_of(n1, n2, adjustment="blus_unweighted", **design):
    groups = Design.of_groups("ab", [np.empty((n, 0)) for n in (n1, n2)], **design)
    return Layout(groups, adjustment, "covariance", [0, 1])


def plain_score(rows, in_first, subjects, strata):
    weights = in_first - np.array([in_first[strata == own].mean() for own in strata])
    rows = np.clip(rows / np.sqrt(np.mean(rows**2, axis=0)), -1.5, 1.5)
    distance = product = 0
    for i, j in permutations(range(len(rows)), 2):
        if subjects[i] != subjects[j]:
            term = weights[i] * weights[j] * (rows[i] @ rows[j]) ** 2
            distance += term
            product -= term * (in_first[i] and not in_first[j])
    return distance / product


@pytest.mark.parametrize("size", [4, 40])
@pytest.mark.parametrize(
    ("subjects", "strata"),
    [
        (np.arange(24), np.zeros(24)),
        (np.arange(24) % 12, np.zeros(24)),
        (np.arange(24) // 3, np.zeros(24)),
        (np.arange(24), np.repeat([0, 1, 0, 1], [8, 4, 3, 9])),
    ],
    ids=["free", "paired", "repeated", "strata"],
)
def test_scores_agree_with_plain_loops(size, subjects, strata):
    table = np.random.default_rng(0).standard_t(5, (2 * size, 24))
    layout = layout_of(12, 12, "none", subjects=np.split(subjects, 2), strata=np.split(strata, 2))
    sets = np.arange(2 * size).reshape(2, size)
    expected = [plain_score(table[own].T, np.arange(24) < 12, subjects, strata) for own in sets]
    np.testing.assert_allclose(SetScores(layout, table)(sets), expected, rtol=1e-3, atol=1e-5)


def test_random_sets_match_the_expression_and_repeat_no_feature():
    members = np.r_[0:20, 990:1000]
    drawn = matched_sets(members, 1000, 300, np.random.default_rng(0))
    assert (np.diff(drawn) > 0).all()
    assert set(drawn[:, :20].flat) == set(range(62))
    assert set(drawn[:, 20:].flat) == set(range(937, 1000))


def test_random_sets_are_uniform_at_every_size_though_all_features_differ():
    rng = np.random.default_rng(1)
    table = rng.normal(size=(600, 60))
    table[:, :30] += np.outer(np.linspace(0.2, 1.5, 600), rng.normal(size=30))
    scores, sizes = SetScores(layout_of(30, 30), table), np.resize([5, 20, 70], 450)
    sets = [rng.choice(600, size, replace=False) for size in sizes]
    pvalues, effects = np.array([standing(scores, own, 199, rng) for own in sets]).T
    assert kstest(pvalues, "uniform").statistic < 0.08
    assert 0.025 < np.mean(pvalues <= 0.05) < 0.075
    assert abs(spearmanr(sizes, effects).statistic) < 0.12


def test_a_set_s_own_correlation_does_not_make_it_special():
    rng, pvalues = np.random.default_rng(2), []
    for _ in range(200):
        table = rng.normal(size=(200, 60))
        table[:20] += rng.normal(size=60)
        pvalues.append(standing(SetScores(layout_of(30, 30), table), np.arange(20), 99, rng).pvalue)
    assert np.mean(np.array(pvalues) <= 0.05) < 0.1


def test_a_set_that_is_constant_in_one_group_stands_out():
    rng = np.random.default_rng(3)
    table = rng.normal(size=(100, 40))
    table[:5, :20] = 0
    found = standing(SetScores(layout_of(20, 20), table), np.arange(5), 99, rng)
    assert found.pvalue == 0.01
    assert 3 < found.effect < np.inf
