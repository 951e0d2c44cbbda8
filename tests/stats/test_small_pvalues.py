"""`tail=True`, against p-values that can be counted. All data are simulated."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import chisquare, hypergeom

from ract_lib import covariance_test, ract_test
from ract_lib.errors import InputError
from ract_lib.stats.analysis import Comparison
from ract_lib.stats.exchanges import Exchanges, Relabellings
from ract_lib.stats.options import TestOptions
from ract_lib.stats.splitting import MOST_LABELLINGS, estimate_tail
from ract_lib.stats.walks import Swaps

TAIL = {"combine": "max_t", "tail": True, "rng": 1}


def groups(n, scale, p=4):
    x1, x2 = np.random.default_rng(0).normal(size=(2, n, p))
    return x1, scale * x2


def assert_near(tail, truth):
    assert 1 / 2 < tail.pvalue / truth < 2
    assert tail.ci_low <= truth <= tail.ci_high
    assert not tail.is_bound


def test_it_finds_a_hypergeometric_tail():
    """Half of the rows are 1 and half 0, so the statistic counts the ones in group 1."""
    ones = np.concatenate([np.arange(50) < 39, np.arange(50) < 11]).astype(float)[:, None]
    options = TestOptions(combine="max_t", uncentred=True, n_resamples=99)
    run = Comparison(ones[:50], ones[50:], options, 1).run("ract")
    run.complete()
    tail = estimate_tail(run.statistic, run.table, 1)
    assert_near(tail, 2 * hypergeom.sf(38, 100, 50, 50))
    assert tail.pvalue < 1e-7


@pytest.mark.parametrize(
    ("n", "scale", "options"),
    [
        (11, 1.8, {"blocks": {"first": [0, 1]}}),
        (12, 2.4, {"covariates": (np.arange(12.0), np.arange(12.0) % 5)}),
        (18, 2.15, {"subjects": (np.arange(18), np.arange(18))}),
        (13, 2.0, {"strata": (np.arange(13) < 6, np.arange(13) < 7)}),
    ],
    ids=["blocks", "covariates", "pairs", "strata"],
)
def test_it_agrees_with_all_labellings(n, scale, options):
    x1, x2 = groups(n, scale)
    exact = ract_test(x1, x2, n_resamples=400_000, **options, **TAIL)
    assert exact.exhaustive
    assert exact.tail_interval == (exact.pvalue, exact.pvalue) == (exact.tail_pvalue,) * 2
    assert 4 / exact.n_resamples < exact.pvalue < 1e-3
    assert_near(ract_test(x1, x2, n_resamples=199, **options, **TAIL).tail, exact.pvalue)


def test_it_follows_correlations():
    x1, x2 = groups(10, 1)
    x1, x2 = x1 + 2 * x1[:, :1], x2 + 2 * x2[:, :1] * [1, -1, 1, -1]
    exact = ract_test(x1, x2, matrix="correlation", combine="max_t", n_resamples=50_000)
    assert exact.exhaustive
    assert exact.pvalue < 1e-3
    assert_near(ract_test(x1, x2, matrix="correlation", **TAIL).tail, exact.pvalue)


def test_swaps_visit_the_allowed_labellings_equally():
    labels = np.array([0, 1, 0, 1, 0, 0, 1, 1, 1, 1, 0, 0])
    pairs, whole, fixed = np.split(np.arange(12), [4, 10])
    classes = (pairs.reshape(2, 2, 1), whole.reshape(3, 1, 2), fixed.reshape(2, 1, 1))
    exchanges, rng = Exchanges(labels, classes, np.zeros(12, dtype=int)), np.random.default_rng(0)
    swaps, walked = Swaps(exchanges), np.tile(labels == 0, (3000, 1))
    for count in rng.integers(1, 4, 20):
        walked = swaps.applied(walked, count, rng)
    seen = Counter(map(bytes, walked))
    assert set(seen) == set(map(bytes, Relabellings(exchanges, 99, 0).batch(0, 12) == 0))
    assert chisquare(list(seen.values())).pvalue > 0.01


def test_it_leaves_the_test_alone_and_depends_on_the_seed_only():
    x1, x2 = groups(40, 2)
    result, plain = ract_test(x1, x2, **TAIL), ract_test(x1, x2, combine="max_t", rng=1)
    np.testing.assert_array_equal(result.norms, plain.norms)
    assert (result.pvalue, plain.tail_pvalue, plain.tail_interval) == (plain.pvalue, None, None)
    assert result.tail_pvalue < result.pvalue / 10
    assert covariance_test(x1, x2, threads=2, **TAIL).tail == result.tail
    assert ract_test(x1, x2, n_resamples=19, **TAIL).tail_pvalue == result.tail_pvalue
    assert ract_test(x1, x2, **TAIL | {"rng": 2}).tail_pvalue != result.tail_pvalue


def test_a_well_resolved_pvalue_is_returned_as_it_is():
    result = covariance_test(*groups(20, 1), "whitened", n_resamples=999, **TAIL)
    assert (result.tail_pvalue, result.tail.labellings) == (result.pvalue, 0)
    assert np.ptp(result.tail_interval) == pytest.approx(2 * 1.96 * result.standard_error, rel=0.02)


def test_a_table_that_stopped_early_is_completed_if_the_splits_are_few():
    comparison = Comparison(*groups(7, 9), TestOptions(combine="max_t"), 1)
    run = comparison.run("ract")
    run.extend_to(100)
    tail = estimate_tail(run.statistic, run.table, 1)
    assert tail.ci_low == tail.ci_high == comparison.result("ract").pvalue


def test_past_its_reach_it_gives_a_bound_within_the_budget():
    result = ract_test(*groups(150, 5), **TAIL)
    assert result.tail.is_bound
    assert result.tail.ci_low == 0 < result.tail_pvalue < 1e-12
    assert result.n_resamples + result.tail.labellings <= MOST_LABELLINGS
    assert "tail_pvalue<" in repr(result)
    assert "tail_pvalue" not in repr(replace(result, tail=None))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"combine": "min_p"}, "needs combine 'max_t': min_p's statistic is a rank"),
        ({"method": "auto"}, "'ract' or 'whitened' alone, not 'auto'"),
        ({"method": ["ract", "clx"]}, "alone, not 'ract.clx'"),
        ({"harmonise": "combat"}, "harmonised again for each labelling"),
        ({"tail": "upper"}, "tail must be True or False, not 'upper'"),
    ],
)
def test_what_has_no_tail_is_refused_before_permuting(options, message):
    with pytest.raises(InputError, match=message):
        covariance_test(*groups(20, 1), progress=pytest.fail, **TAIL | options)
