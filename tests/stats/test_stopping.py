"""Stopping early changes no decision, and stopping sequentially keeps p-values valid."""

from itertools import permutations

import numpy as np
import pytest
from scipy.stats import binom

from ract_lib import ract_test
from ract_lib.stats.analysis import Comparison
from ract_lib.stats.decisions import Decision, decide
from ract_lib.stats.labellings import Labellings
from ract_lib.stats.methods.base import Cost, Statistic
from ract_lib.stats.multiplicity import benjamini_hochberg, holm
from ract_lib.stats.options import METHODS, TestOptions
from ract_lib.stats.permutations import (
    PermutationRun,
    after_settling_look,
    run_sequentially,
    settling_look_for,
)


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


class Scripted(Statistic):
    """Gives the rows of a prepared table in turn, so that a test can place each exceedance."""

    def __init__(self, table, combine="min_p"):
        options = TestOptions(n_resamples=len(table) - 1)
        labellings = Labellings(20, 20, options.n_resamples, 0)
        super().__init__("scripted", np.zeros((40, 1)), labellings, options)
        self.combine, self._rows = combine, iter(np.reshape(table, (len(table), -1)))

    @staticmethod
    def cost(n1, n2, p, matrix):
        return Cost(0)

    def set_up(self):
        pass

    def evaluate(self, labels):
        return np.array([next(self._rows) for _ in labels])


def beaten(times, count, start=1, by=2.0):
    """A column whose observed value, 1, is beaten by that many labellings from `start` on."""
    column = np.zeros(count)
    column[0], column[start : start + times] = 1, by
    return column


def scripted_run(*columns, combine="min_p"):
    return PermutationRun(Scripted(np.column_stack(columns), combine))


@pytest.mark.parametrize("combine", ["min_p", "max_t"])
@pytest.mark.parametrize("start", [1, 30, 60])
@pytest.mark.parametrize(
    ("alpha", "count", "most"),
    [(0.05, 1000, 49), (0.05, 1001, 49), (0.05, 999, 48), (0.57, 400, 227)],
)
def test_a_replicate_stops_at_the_first_count_that_cannot_reject(
    alpha, count, most, start, combine
):
    rejecting = scripted_run(beaten(most, count, start), combine=combine)
    assert not rejecting.run_until_accepted(alpha)
    assert (rejecting.done, rejecting.pvalue()) == (count, (most + 1) / count)
    assert rejecting.pvalue() <= alpha

    accepting = scripted_run(beaten(most + 1, count, start), combine=combine)
    assert accepting.run_until_accepted(alpha)
    assert accepting.done < count


def test_a_replicate_goes_on_while_one_column_can_reject():
    run = scripted_run(beaten(900, 1000), beaten(3, 1000))
    assert not run.run_until_accepted(0.05)


def test_ties_do_not_stop_a_replicate_since_another_column_may_break_them():
    assert not scripted_run(beaten(60, 1000, by=1 + 1e-7)).run_until_accepted(0.05)


def test_max_t_counts_only_labellings_that_win_in_every_column():
    run = scripted_run(beaten(60, 1000), beaten(60, 1000, start=61), combine="max_t")
    assert not run.run_until_accepted(0.05)


def test_a_pvalue_equal_to_alpha_rejects_and_one_just_above_does_not():
    options, methods = TestOptions(n_resamples=499), [*METHODS, "ract+clx", "sy+lc"]
    for seed in range(12):
        for method in methods:
            pvalue = comparison(seed, 0.8, options).result(method).pvalue
            for alpha, rejected in ((pvalue, True), (pvalue - 0.001, False)):
                (decision,) = decide(comparison(seed, 0.8, options), [method], alpha)
                assert decision.rejected == rejected, (seed, method)


def test_a_single_component_rejects_at_its_own_pvalue():
    options = TestOptions(n_resamples=499)
    full = comparison(3, 0.8, options).result("ract+hc")
    own = {("ract", 2): full.ract.pvalues_by_k[1], ("hc", 1): full.superdiagonals.pvalues[1]}
    for (method, component), pvalue in own.items():
        for alpha, rejected in ((pvalue, True), (pvalue - 0.001, False)):
            found = decide(
                comparison(3, 0.8, options), [method], alpha, ks=[2], superdiagonals=True
            )
            assert Decision(method, rejected, component=component) in found


@pytest.mark.parametrize(
    ("times", "start", "stop"),
    [(20, 1, 100), (19, 1, 1000), (20, 80, 100), (20, 81, 200), (20, 181, 400), (20, 381, 800)],
)
def test_a_scan_stops_at_the_first_look_with_over_twenty_as_extreme(times, start, stop):
    run = scripted_run(beaten(times, 1000, start))
    run_sequentially([run])
    assert (run.done, run.pvalue()) == (stop, (times + 1) / stop)


def test_a_scan_of_a_combination_goes_on_while_one_member_is_extreme():
    runs = [scripted_run(beaten(500, 1000)), scripted_run(beaten(0, 1000))]
    run_sequentially(runs)
    assert [run.done for run in runs] == [1000, 1000]


@pytest.mark.parametrize("alpha", [0.05, 0.01, 0.07])
@pytest.mark.parametrize("family", [2, 200, 222, 350, 5000])
def test_a_settled_set_is_a_discovery_whatever_the_others_give(family, alpha):
    pvalues = np.append(1 / settling_look_for(family, alpha), np.ones(family - 1))
    assert holm(pvalues)[0] < alpha
    assert benjamini_hochberg(pvalues)[0] < alpha


def test_only_a_labelling_that_leads_in_every_column_is_settled():
    for late, done in ((300, 300), (299, 1000)):
        run = scripted_run(beaten(0, 1000), beaten(1, 1000, late, by=1))
        assert run_sequentially([run], 300) == pytest.approx(1 / 300)
        assert run.done == done


def test_the_pvalue_after_the_settling_look_is_its_own_chance():
    orders = np.array(list(permutations(range(1, 8))))  # ranks; the observed labelling's is first
    stops = orders[:, :3].argmin(axis=1) == 0
    for rank in range(1, 8):
        chance = np.mean(stops | (orders[:, 0] <= rank))
        assert after_settling_look(rank, 7, 3) == pytest.approx(chance)


@pytest.mark.parametrize("combine", ["min_p", "max_t"])
def test_settling_keeps_pvalues_valid_where_columns_shift_the_ranks(combine):
    """Each labelling in turn is the observed one, so only the others' order is left to chance."""
    rng, pvalues = np.random.default_rng(0), []
    for _ in range(60):
        table = rng.normal(size=(40, 1)) + 0.05 * rng.normal(size=(40, 3))
        for observed in range(40):
            order = [observed, *rng.permutation(np.delete(np.arange(40), observed))]
            pvalues.append(run_sequentially([scripted_run(*table[order].T, combine=combine)], 16))
    for level in np.unique(pvalues)[:5]:
        assert 0.7 * level < np.mean(np.array(pvalues) <= level) < 1.1 * level


def test_a_test_with_few_splits_lists_them_all():
    run = scripted_run(beaten(0, 1000))
    run.labellings.exhaustive = True
    assert run_sequentially([run], 300) == 1 / 1000


def test_large_groups_give_the_same_table_for_any_cuts_and_threads():
    x1, x2 = np.random.default_rng(0).normal(size=(2, 300, 40))
    whole, cut = (
        Comparison(x1, x2, TestOptions(n_resamples=1001, threads=threads), 1).run("ract")
        for threads in (1, 2)
    )
    whole.complete()
    for stop in (1, 7, 30, 1002):
        cut.extend_to(stop)
    assert np.array_equal(whole.table, cut.table)


def test_few_large_subjects_still_tie_with_their_mirror():
    subjects = np.repeat(np.arange(6), 60).reshape(2, -1)
    for seed in range(8):
        x1, x2 = np.random.default_rng(seed).normal(size=(2, 180, 40))
        result = ract_test(3 * x1, x2, subjects=list(subjects), adjustment="none")
        assert (result.norms == result.norms[0]).all(axis=1).sum() == 2
