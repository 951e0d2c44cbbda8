"""Test two groups of adjusted rows, by any methods, on one set of labellings."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ract_lib.errors import InputError
from ract_lib.stats.kernel import single_threaded_blas
from ract_lib.stats.labellings import Labellings, Seed
from ract_lib.stats.methods import KyFan, build_statistic
from ract_lib.stats.methods.base import ScalarStatistic
from ract_lib.stats.methods.entrywise import HeChen, two_sided_pvalues
from ract_lib.stats.multiplicity import benjamini_hochberg
from ract_lib.stats.options import TestOptions, split_methods
from ract_lib.stats.permutations import (
    PermutationRun,
    Progress,
    pvalue_of_combination,
    run_sequentially,
)
from ract_lib.stats.pvalues import column_pvalues, combined_statistics, standardised_effect
from ract_lib.stats.results import BlockResult, CovarianceResult, RactResult, Superdiagonals
from ract_lib.stats.validity import calibration_warnings

__all__ = ["Comparison", "TestOptions", "compare"]


def compare(
    rows1: np.ndarray,
    rows2: np.ndarray,
    options: TestOptions,
    methods: str | Sequence[str],
    rng: Seed,
    progress: Progress | None = None,
) -> CovarianceResult:
    """Permute the rows as given. Several methods are combined, and kept in `parts`."""
    result = Comparison(rows1, rows2, options, rng, progress).result(methods)
    return replace(
        result, warnings=tuple(calibration_warnings(options, result.pvalue, result.n_resamples))
    )


class Comparison:
    """Two groups and their labellings. Each method's permutations are computed once."""

    def __init__(
        self,
        rows1: np.ndarray,
        rows2: np.ndarray,
        options: TestOptions,
        rng: Seed,
        progress: Progress | None = None,
    ):
        self.rows, self.n1, self.options = np.vstack([rows1, rows2]), len(rows1), options
        if not (self.rows != self.rows[0]).any():
            raise InputError("every feature is constant, so there is no covariance to compare")
        self.labellings = Labellings(len(rows1), len(rows2), options.n_resamples, rng)
        self._progress = progress
        self._runs: dict[str, PermutationRun] = {}

    def run(self, method: str) -> PermutationRun:
        if method not in self._runs:
            self._runs[method] = self._new_run(method)
        return self._runs[method]

    def result(self, methods: str | Sequence[str], sequential: bool = False) -> CovarianceResult:
        """With `sequential`, stop permuting once the p-value is plainly large."""
        members = split_methods(methods)
        with single_threaded_blas():
            # A sequential p-value is valid only at its own stop, so its runs are not shared.
            runs = [self._new_run(name) if sequential else self.run(name) for name in members]
            if sequential:
                run_sequentially(runs)
            else:
                for run in runs:
                    run.complete()
            parts = tuple(_summarise(name, run) for name, run in zip(members, runs, strict=True))
        if len(parts) == 1:
            return parts[0]
        return replace(
            parts[0],
            method="+".join(members),
            pvalue=pvalue_of_combination(runs),
            statistic=min(part.pvalue for part in parts),
            effect=max(part.effect for part in parts),
            asymptotic_pvalue=None,
            ract=next((part.ract for part in parts if part.ract), None),
            superdiagonals=next(
                (part.superdiagonals for part in parts if part.superdiagonals), None
            ),
            parts=parts,
        )

    def _new_run(self, method: str) -> PermutationRun:
        statistic = build_statistic(method, self.rows, self.n1, self.options)
        return PermutationRun(statistic, self.labellings, self._progress)


def _summarise(method: str, run: PermutationRun) -> CovarianceResult:
    statistic, table = run.statistic, run.table
    by_column = column_pvalues(table)
    common: dict[str, Any] = {
        "pvalue": run.pvalue(),
        "statistic": float(by_column.min()),
        "effect": standardised_effect(table),
        "n1": statistic.n1,
        "n2": statistic.n2,
        "p": statistic.p,
        "n_resamples": run.done - 1,
        "exhaustive": run.labellings.exhaustive and run.done == run.labellings.count,
    }
    if isinstance(statistic, KyFan):
        if statistic.combine == "max_t":
            common["statistic"] = float(
                combined_statistics(table, "max_t", statistic.calibration)[0]
            )
        ract = _ract_result(statistic, run, by_column, common)
        return CovarianceResult(method=method, ract=ract, **common)
    if isinstance(statistic, HeChen):
        scores = statistic.observed_scores()
        asymptotic = two_sided_pvalues(scores)
        return CovarianceResult(
            method=method,
            asymptotic_pvalue=float(benjamini_hochberg(asymptotic).min()),
            superdiagonals=Superdiagonals(scores, by_column, asymptotic),
            **common,
        )
    assert isinstance(statistic, ScalarStatistic)
    common["statistic"] = statistic.observed()
    limit = statistic.asymptotic_pvalue(common["statistic"])
    return CovarianceResult(method=method, asymptotic_pvalue=limit, **common)


def _ract_result(
    statistic: KyFan, run: PermutationRun, by_column: np.ndarray, common: dict[str, Any]
) -> RactResult:
    whole, *named = statistic.blocks
    observed, blocks, start = run.labellings.observed, {}, len(whole.ks)
    for block in named:
        columns = start + np.arange(len(block.ks))
        blocks[str(block.name)] = BlockResult(
            run.pvalue(columns), block.ks, block.observed_norms(observed), by_column[columns]
        )
        start += len(block.ks)
    return RactResult(
        ks=whole.ks,
        ky_fan=whole.observed_norms(observed),
        pvalues_by_k=by_column[: len(whole.ks)],
        blocks=blocks,
        matrix=statistic.options.matrix,
        combine=statistic.combine,
        calibration=statistic.calibration,
        norms=run.table,
        **common,
    )
