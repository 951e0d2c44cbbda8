"""Test two groups of adjusted rows, by any methods, on one set of labellings."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np

from ract_lib.errors import InputError
from ract_lib.stats.exchanges import Exchanges, Relabellings, RestrictedLabellings
from ract_lib.stats.kernel import single_threaded_blas
from ract_lib.stats.labellings import Labellings, Seed
from ract_lib.stats.methods import new_statistic
from ract_lib.stats.methods.base import Statistic
from ract_lib.stats.options import TestOptions, split_methods
from ract_lib.stats.permutations import (
    PermutationRun,
    Progress,
    pvalue_of_combination,
    run_sequentially,
)
from ract_lib.stats.results import CovarianceResult, Tail
from ract_lib.stats.splitting import estimate_tail
from ract_lib.stats.validity import calibration_warnings, fallback_warnings


def compare(
    rows1: np.ndarray,
    rows2: np.ndarray,
    options: TestOptions,
    methods: str | Sequence[str],
    rng: Seed,
    progress: Progress | None = None,
) -> CovarianceResult:
    """Permute the rows as given. Several methods are combined, and kept in `parts`."""
    return Comparison(rows1, rows2, options, rng, progress).result(methods)


class Comparison:
    """Two groups and their labellings. Each method's permutations are computed once.

    `exchanges` restricts the labellings. Those of a trend make the two arrays one.
    """

    def __init__(
        self,
        rows1: np.ndarray,
        rows2: np.ndarray,
        options: TestOptions,
        rng: Seed,
        progress: Progress | None = None,
        exchanges: Exchanges | None = None,
    ):
        self.rows, self.options = np.vstack([rows1, rows2]), options
        require_variation(self.rows)
        if exchanges is None or exchanges.is_free:
            self.labellings = Labellings(len(rows1), len(rows2), options.n_resamples, rng)
        else:
            relabellings = Relabellings(exchanges, options.n_resamples, rng)
            self.labellings = RestrictedLabellings(relabellings)
        self._progress = progress
        self._runs: dict[str, PermutationRun] = {}
        self._statistics: dict[str, Statistic] = {}
        self.known: dict[str, np.ndarray] = {}  # a method's first rows, from other jobs or runs

    @classmethod
    def under(
        cls,
        exchanges: Exchanges,
        rows: np.ndarray,
        options: TestOptions,
        rng: Seed,
        progress: Progress | None = None,
    ) -> Self:
        """Of rows in the order of their labels."""
        first, second = np.split(rows, [np.count_nonzero(exchanges.labels == 0)])
        return cls(first, second, options, rng, progress, exchanges)

    def run(self, method: str) -> PermutationRun:
        if method not in self._runs:
            self._runs[method] = self._new_run(method)
        return self._runs[method]

    def result(
        self,
        methods: str | Sequence[str],
        sequential: bool = False,
        settling_look: int | None = None,
    ) -> CovarianceResult:
        """With `sequential`, stop permuting early; see `run_sequentially`."""
        members = split_methods(methods)
        with single_threaded_blas():
            # A sequential p-value is valid only at its own stop, so its runs are not shared.
            runs = [self._new_run(name) if sequential else self.run(name) for name in members]
            at_the_stop = None
            if sequential:
                at_the_stop = run_sequentially(runs, settling_look)
                for name, run in zip(members, runs, strict=True):
                    self.known[name] = max(self.known.get(name, run.table), run.table, key=len)
            else:
                for run in runs:
                    run.complete()
            parts = tuple(summarised(run.statistic, run.table) for run in runs)
        result = parts[0] if len(parts) == 1 else _combined(parts, pvalue_of_combination(runs))
        warnings = calibration_warnings(self.options, result.pvalue, result.n_resamples)
        return replace(
            result,
            pvalue=at_the_stop or result.pvalue,
            warnings=(*fallback_warnings(self.options, members), *warnings),
        )

    def tail(self, result: CovarianceResult, rng: Seed) -> Tail:
        """Of one of its results, however early that stopped."""
        with single_threaded_blas():
            (run := self.run(result.method)).extend_to(result.n_resamples + 1)
        return estimate_tail(run.statistic, run.table, rng, self._progress)

    def stops_within(self, methods: str, count: int, settling_look: int | None) -> bool:
        """Whether a sequential test needs no more than its first `count` labellings."""
        runs = [*map(self._new_run, split_methods(methods))]
        return run_sequentially(runs, settling_look, until=count) is not None

    def _new_run(self, method: str) -> PermutationRun:
        if method not in self._statistics:
            self._statistics[method] = new_statistic(
                method, self.rows, self.labellings, self.options
            )
        return PermutationRun(self._statistics[method], self._progress, self.known.get(method))


def require_variation(rows: np.ndarray) -> None:
    if not (rows != rows[0]).any():
        raise InputError("every feature is constant, so there is no covariance to compare")


def _combined(parts: tuple[CovarianceResult, ...], pvalue: float) -> CovarianceResult:
    return replace(
        parts[0],
        method="+".join(part.method for part in parts),
        pvalue=pvalue,
        statistic=min(part.pvalue for part in parts),
        effect=max(part.effect for part in parts),
        asymptotic_pvalue=None,
        ract=next(filter(None, (part.ract for part in parts)), None),
        superdiagonals=next(filter(None, (part.superdiagonals for part in parts)), None),
        parts=parts,
        driver=min(parts, key=lambda part: (part.pvalue, -part.effect)).method,
    )


def summarised(statistic: Statistic, table: np.ndarray) -> CovarianceResult:
    labellings = statistic.labellings
    fields: dict[str, Any] = statistic.scores(table) | {
        "n1": labellings.n1,
        "n2": labellings.n2,
        "p": statistic.p,
        "n_resamples": len(table) - 1,
        "exhaustive": labellings.exhaustive and len(table) == labellings.count,
    }
    fields |= statistic.own_fields(table, fields)
    return CovarianceResult(method=statistic.name, **fields)
