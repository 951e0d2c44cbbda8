"""Stopping early changes no decision, and stopping sequentially keeps p-values valid."""

import numpy as np
import pytest
from scipy.stats import binom

from ract_lib.stats.analysis import Comparison
from ract_lib.stats.decisions import decide
from ract_lib.stats.options import TestOptions


def comparison(seed, strength, options, shape=(12, 10, 8)):
    n1, n2, p = shape
    rng = np.random.default_rng(seed)
    x2 = rng.normal(size=(n2, p)) + strength * rng.normal(size=(n2, 1))
    return Comparison(rng.normal(size=(n1, p)), x2, options, seed)


@pytest.mark.parametrize(
    "settings",
    [{}, {"calibration": "paper"}, {"combine": "max_t"}, {"blocks": {"half": range(4)}}],
    ids=str,
)
@pytest.mark.parametrize("shape", [(12, 10, 8), (5, 5, 8)], ids=["random", "enumerated"])
def test_early_stopping_changes_no_decision(settings, shape):
    options = TestOptions(n_resamples=299, **settings)
    asked = (["ract", "sy", "lc", "clx", "hc", "ract+hc"], 0.1)
    details = {"cutoffs": [0.4, 0.8], "ks": [1, 7], "superdiagonals": True}
    outcomes, stopped = set(), 0
    for seed in range(40):
        early, full = (comparison(seed, seed / 30, options, shape) for _ in range(2))
        decisions = decide(early, *asked, **details)
        assert decisions == decide(full, *asked, early_stopping=False, **details)
        outcomes |= {decision.rejected for decision in decisions}
        stopped += early.run("ract").done < early.labellings.count
    assert outcomes == {True, False}
    assert stopped > 5


def test_decisions_are_those_of_the_full_test_at_each_cutoff():
    for seed in range(30):
        shared = comparison(seed, 0.8, TestOptions(n_resamples=199))
        for decision in decide(shared, ["ract"], 0.05, cutoffs=[0.3, 0.9], ks=[2]):
            chosen = {"variance_cutoff": decision.cutoff} if decision.cutoff else {"k": [2]}
            alone = comparison(seed, 0.8, TestOptions(n_resamples=199, **chosen)).result("ract")
            assert decision.rejected == (alone.pvalue <= 0.05)
            assert decision.largest_k in (None, alone.ract.K)


def test_sequential_pvalues_are_valid_and_cheap_under_the_null():
    results = [
        comparison(seed, 0, TestOptions(n_resamples=1999)).result("ract", sequential=True)
        for seed in range(1000)
    ]
    pvalues = np.array([result.pvalue for result in results])
    for alpha in (0.01, 0.05, 0.2, 0.5):
        low, high = binom.interval(0.999, len(results), alpha)
        assert low <= (pvalues <= alpha).sum() <= high
    assert np.mean([result.n_resamples for result in results]) < 250


def test_sequential_permuting_goes_to_the_end_for_small_pvalues():
    strong = comparison(0, 5, TestOptions(n_resamples=1999), (30, 30, 8))
    result = strong.result("ract", sequential=True)
    assert (result.n_resamples, result.pvalue) == (1999, 1 / 2000)
