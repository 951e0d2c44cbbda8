from dataclasses import replace

import numpy as np
import pytest

from ract_lib import ract_test
from ract_lib.stats.adjustment import adjust
from ract_lib.stats.validity import AdjustedGroup, adjustment_warnings


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def student(rng, n, p, degrees=5):
    return rng.normal(size=(n, p)) * np.sqrt((degrees - 2) / rng.chisquare(degrees, (n, 1)))


def group(values, name="x", **fields):
    return AdjustedGroup(name, adjust(values, None, "blus"), len(values), 1, **fields)


def warned(groups, is_logged=False):
    n_features = groups[0].rows.shape[1]
    return list(adjustment_warnings(groups, "blus", "covariance", n_features, is_logged))


def rate(draw, replicates):
    return np.mean([bool(warned([group(x) for x in draw()])) for _ in range(replicates)])


def test_skew_warns_by_its_size_beside_the_group_s(rng):
    (text,) = ract_test(*rng.lognormal(size=(2, 31, 600)), n_resamples=9).warnings
    assert "skewed in x1 (31 samples, 1 fitted column) and x2" in text
    assert "'spearman'" in text and "another question" in text
    assert rate(lambda: rng.lognormal(size=(2, 60, 100)), 20) == 1
    assert rate(lambda: rng.lognormal(sigma=0.25, size=(2, 20, 100)), 40) <= 0.1
    assert rate(lambda: rng.gamma(1, size=(2, 300, 20)), 40) <= 0.1


@pytest.mark.parametrize(
    "options", [{}, {"matrix": "correlation"}, {"matrix": "spearman"}, {"adjustment": "none"}]
)
def test_unequal_tails_warn_and_promise_nothing(rng, options):
    x1, x2 = rng.normal(size=(80, 200)) + 9, student(rng, 31, 200) + 9
    (text,) = ract_test(x1, x2, n_resamples=9, **options).warnings
    assert "heavier in x2" in text and text.endswith("No remedy is known.")


def test_few_false_positives_from_unequal_tails_are_silent(rng):
    results = [
        ract_test(student(rng, 31, 40), rng.normal(size=(80, 40)), n_resamples=99, rng=rng)
        for _ in range(200)
    ]
    assert np.mean([result.pvalue <= 0.05 for result in results]) > 0.1
    assert np.mean([result.pvalue <= 0.05 and not result.warnings for result in results]) <= 0.07


def test_tails_that_do_no_harm_seldom_warn(rng):
    assert rate(lambda: (student(rng, 31, 40), student(rng, 80, 40)), 100) <= 0.15
    assert rate(lambda: (rng.standard_t(8, (300, 20)), rng.normal(size=(100, 20))), 40) <= 0.1


@pytest.mark.parametrize(("n1", "n2", "p"), [(10, 10, 5), (15, 45, 100)])
def test_gaussian_groups_seldom_warn_whatever_their_covariances(rng, n1, n2, p):
    def draw():
        return rng.normal(size=(n1, p)) + rng.normal(size=(n1, 1)), 3 * rng.normal(size=(n2, p))

    assert rate(draw, 400) <= 0.02


def test_a_log_is_advised_only_where_it_can_help(rng):
    values = rng.lognormal(size=(20, 100))
    assert "logarithms" in warned([group(values, can_be_logged=True)])[0]
    assert "logarithms" not in warned([group(values, can_be_logged=True)], is_logged=True)[0]
    assert "logarithms" not in warned([group(values - 1)])[0]
    assert "logarithms" not in warned([group(99 - values, can_be_logged=True)])[0]


def test_many_groups_share_one_warning(rng):
    groups = [group(rng.normal(size=(30, 100)) * (1 + i), f"g{i}") for i in range(50)]
    assert warned(groups) == []
    (text,) = warned([*groups[1:], group(student(rng, 30, 100), "odd")])
    assert "heavier in odd (30 samples, 1 fitted column) than in the other groups" in text
    (text,) = warned([group(rng.lognormal(size=(20, 100))) for _ in range(50)])
    assert "and 45 more" in text


def test_strata_with_their_own_scales_are_not_heavy_tails(rng):
    cells = np.arange(40) % 2
    mixed = AdjustedGroup("x", rng.normal(size=(40, 50)) * (1 + 2 * cells[:, None]), 42, 2)
    other = group(rng.normal(size=(80, 50)))
    assert warned([mixed, other])
    assert not warned([replace(mixed, cells=cells), other])
    assert warned([replace(mixed, rows=student(rng, 40, 50), cells=cells), other])


def test_repeated_rows_are_no_new_evidence(rng):
    def draw(subjects):
        rows, cells = np.tile(rng.normal(size=(12, 10)), (8, 1)), np.arange(96) // 12
        return [
            AdjustedGroup("x", rows, 104, 1, cells, subjects),
            group(rng.normal(size=(200, 10))),
        ]

    assert np.mean([bool(warned(draw(None))) for _ in range(100)]) > 0.05
    assert np.mean([bool(warned(draw(12))) for _ in range(100)]) <= 0.02


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "rows",
    [
        np.zeros((9, 3)),
        np.ones((2, 3)),
        np.eye(9),
        np.eye(9)[:, :1],
        np.outer(np.arange(9), np.arange(20)),
        np.arange(27).reshape(9, 3) * 1e200,
    ],
)
def test_degenerate_rows_raise_nothing(rng, rows):
    warned([AdjustedGroup("x", rows, len(rows) + 1, 1), group(rng.normal(size=(9, len(rows.T))))])


def plain_ranks(values):
    return np.array([[np.sum(x < v) + (np.sum(x == v) + 1) / 2 for v in x] for x in values.T]).T


def test_spearman_is_the_correlation_test_of_ranks_within_groups(rng):
    x1, x2 = rng.poisson(2, (26, 6)), rng.poisson(9, (30, 6))
    found = ract_test(x1, x2, matrix="spearman", n_resamples=199, rng=1)
    ranked = plain_ranks(x1), plain_ranks(x2)
    expected = ract_test(*ranked, matrix="correlation", n_resamples=199, rng=1)
    assert found.pvalue == expected.pvalue
    np.testing.assert_allclose(found.ky_fan, expected.ky_fan)

    unfitted = ract_test(x1, x2, matrix="spearman", adjustment="none", k=6, n_resamples=9)
    difference = np.corrcoef(ranked[0].T) - np.corrcoef(ranked[1].T)
    np.testing.assert_allclose(unfitted.ky_fan, np.linalg.norm(difference, "nuc"))


def test_spearman_ranks_what_the_covariates_leave(rng):
    values, covariates = rng.lognormal(size=(30, 6)), rng.normal(size=(30, 2))
    design = np.c_[np.ones(30), covariates]
    ranked = plain_ranks(values - design @ np.linalg.lstsq(design, values, rcond=None)[0])
    np.testing.assert_allclose(
        adjust(values, covariates, "blus_unweighted", matrix="spearman"),
        adjust(ranked, covariates, "blus_unweighted", matrix="correlation"),
    )
    moved = values * np.arange(1, 7) + covariates @ rng.normal(size=(2, 6))
    np.testing.assert_allclose(
        adjust(moved, covariates, "blus", matrix="spearman"),
        adjust(values, covariates, "blus", matrix="spearman"),
    )


def test_spearman_holds_its_level_with_covariates_and_outlying_samples(rng):
    def pvalue():
        groups, covariates = [student(rng, 20, 60, 3) for _ in "12"], rng.normal(size=(2, 20, 2))
        return ract_test(
            *groups, tuple(covariates), matrix="spearman", n_resamples=39, rng=rng
        ).pvalue

    assert np.mean([pvalue() <= 0.05 for _ in range(400)]) <= 0.08


def test_skewed_rows_are_not_centred_again_and_others_are():
    gaussian = np.random.default_rng(0).normal(size=(2, 31, 200))
    for groups, is_skewed in ((gaussian, False), (np.exp(gaussian), True)):
        first, second = (adjust(x, None, "blus") for x in groups)
        difference = np.cov(first.T) - np.cov(second.T)
        difference = (first.T @ first - second.T @ second) / 30 if is_skewed else difference
        largest = np.abs(np.linalg.eigvalsh(difference)).max()
        assert ract_test(*groups, k=1, n_resamples=9).ky_fan[0] == pytest.approx(largest)
