"""Reject or not, for one replicate of a power study, with no more permutations than that needs."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ract_lib.stats.analysis import Comparison
from ract_lib.stats.kernel import single_threaded_blas
from ract_lib.stats.methods import KyFan
from ract_lib.stats.methods.entrywise import CaiLiuXia
from ract_lib.stats.options import split_methods
from ract_lib.stats.permutations import PermutationRun, pvalue_of_combination
from ract_lib.stats.pvalues import column_pvalues


@dataclass(frozen=True)
class Decision:
    method: str
    rejected: bool
    cutoff: float | None = None  # RACT only
    largest_k: int | None = None  # RACT only
    component: int | None = None  # a single Ky-Fan(k) of RACT, or a single superdiagonal of HC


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
    combined = {name for method in methods if "+" in method for name in split_methods(method)}
    decisions, accepted = [], {}
    with single_threaded_blas():
        for member in dict.fromkeys(name for method in methods for name in split_methods(method)):
            run = comparison.run(member)
            if isinstance(run.statistic, KyFan):
                run.statistic.watch(cutoffs, ks)
            if early_stopping and isinstance(run.statistic, CaiLiuXia) and member not in combined:
                run.statistic.only_compare_with_observed()
            accepted[member] = early_stopping and run.run_until_accepted(alpha)
        for method in methods:
            members = split_methods(method)
            runs = [comparison.run(member) for member in members]
            is_open = not all(accepted[member] for member in members)
            for run in runs if is_open else ():
                run.complete()
            if len(runs) > 1:
                decisions.append(Decision(method, is_open and pvalue_of_combination(runs) <= alpha))
            elif method == "ract":
                decisions += _ract_decisions(runs[0], is_open, alpha, cutoffs, ks)
            else:
                decisions.append(Decision(method, is_open and runs[0].pvalue() <= alpha))
                if method == "hc" and superdiagonals:
                    decisions += [
                        Decision(method, bool(rejected), component=offset)
                        for offset, rejected in enumerate(_by_column(runs[0], is_open, alpha))
                    ]
    return decisions


def _ract_decisions(
    run: PermutationRun, is_open: bool, alpha: float, cutoffs: Sequence[float], ks: Sequence[int]
) -> list[Decision]:
    norms = run.statistic
    assert isinstance(norms, KyFan)
    whole = norms.blocks[0]
    decisions = [
        Decision(
            "ract",
            is_open and run.pvalue(norms.columns_at(cutoff)) <= alpha,
            cutoff=cutoff,
            largest_k=int(norms.ks_at(cutoff, whole)[-1]),
        )
        for cutoff in cutoffs
    ]
    rejected = _by_column(run, is_open and len(ks) > 0, alpha)[whole.ks.searchsorted(ks)]
    return decisions + [
        Decision("ract", bool(alone), component=k) for k, alone in zip(ks, rejected, strict=True)
    ]


def _by_column(run: PermutationRun, is_open: bool, alpha: float) -> np.ndarray:
    if is_open:
        return column_pvalues(run.table) <= alpha
    return np.zeros(run.table.shape[1], dtype=bool)
