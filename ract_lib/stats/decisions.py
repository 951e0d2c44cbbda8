"""Reject or not, for one replicate of a power study, with no more permutations than that needs."""

from collections.abc import Sequence

from ract_lib.stats.analysis import Comparison
from ract_lib.stats.kernel import single_threaded_blas
from ract_lib.stats.options import DecisionOptions, members_of, split_methods
from ract_lib.stats.permutations import pvalue_of_combination
from ract_lib.stats.results import Decision


def decide(
    comparison: Comparison,
    methods: Sequence[str],
    alpha: float,
    *,
    cutoffs: Sequence[float] = (),
    ks: Sequence[int] = (),
    superdiagonals: bool = False,
    early_stopping: bool = True,
) -> list[Decision]:
    """Decide each of `methods`; `"ract+clx"` is a combination.

    RACT is decided at each of `cutoffs` (default: that of the options) and for each of `ks` alone.
    """
    cutoffs = cutoffs or [comparison.options.variance_cutoff]
    wanted = DecisionOptions(alpha, cutoffs, ks, superdiagonals)
    combined = members_of(method for method in methods if "+" in method)
    decisions, accepted = [], {}
    with single_threaded_blas():
        for member in members_of(methods):
            run = comparison.run(member)
            run.statistic.prepare_decisions(wanted, early_stopping and member not in combined)
            accepted[member] = early_stopping and run.run_until_accepted(alpha)
        for method in methods:
            members = split_methods(method)
            runs = [comparison.run(member) for member in members]
            may_reject = not all(accepted[member] for member in members)
            for run in runs if may_reject else ():
                run.complete()
            if len(runs) > 1:
                rejected = may_reject and pvalue_of_combination(runs) <= alpha
                decisions.append(Decision(method, rejected))
            else:
                table = runs[0].table if may_reject else None
                decisions += runs[0].statistic.decisions(table, wanted)
    return decisions
