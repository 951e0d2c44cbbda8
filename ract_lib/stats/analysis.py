"""Test two groups of adjusted rows, by any methods, on one set of labellings."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ract_lib.errors import InputError
from ract_lib.stats.kernel import single_threaded_blas
from ract_lib.stats.labellings import Labellings, Seed
from ract_lib.stats.methods import check_shape, statistic_class
from ract_lib.stats.options import TestOptions, split_methods
from ract_lib.stats.permutations import (
    PermutationRun,
    Progress,
    pvalue_of_combination,
    run_sequentially,
)
from ract_lib.stats.pvalues import column_pvalues, standardised_effect
from ract_lib.stats.results import CovarianceResult
from ract_lib.stats.validity import calibration_warnings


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
    warnings = calibration_warnings(options, result.pvalue, result.n_resamples)
    return replace(result, warnings=tuple(warnings))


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
        self.rows, self.options = np.vstack([rows1, rows2]), options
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
            parts = tuple(map(_summarise, runs))
        if len(parts) == 1:
            return parts[0]
        return replace(
            parts[0],
            method="+".join(members),
            pvalue=pvalue_of_combination(runs),
            statistic=min(part.pvalue for part in parts),
            effect=max(part.effect for part in parts),
            asymptotic_pvalue=None,
            ract=next(filter(None, (part.ract for part in parts)), None),
            superdiagonals=next(filter(None, (part.superdiagonals for part in parts)), None),
            parts=parts,
        )

    def _new_run(self, method: str) -> PermutationRun:
        labellings = self.labellings
        check_shape(method, labellings.n1, labellings.n2, self.rows.shape[1], self.options)
        statistic = statistic_class(method)(method, self.rows, labellings, self.options)
        return PermutationRun(statistic, self._progress)


def _summarise(run: PermutationRun) -> CovarianceResult:
    fields: dict[str, Any] = {
        "pvalue": run.pvalue(),
        "statistic": float(column_pvalues(run.table).min()),
        "effect": standardised_effect(run.table),
        "n1": run.labellings.n1,
        "n2": run.labellings.n2,
        "p": run.statistic.p,
        "n_resamples": run.done - 1,
        "exhaustive": run.labellings.exhaustive and run.done == run.labellings.count,
    }
    fields |= run.statistic.own_fields(run.table, fields)
    return CovarianceResult(method=run.statistic.name, **fields)
