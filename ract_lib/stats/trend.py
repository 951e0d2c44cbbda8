"""A test of whether covariance changes along a variable, and a description of how it does."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ract_lib.errors import InputError
from ract_lib.stats.analysis import Comparison
from ract_lib.stats.effect_sizes import FOLDS, mean_of_squares
from ract_lib.stats.kernel import single_threaded_blas
from ract_lib.stats.kernel.reference import narrowed
from ract_lib.stats.labellings import Seed
from ract_lib.stats.layout import Layout
from ract_lib.stats.options import TestOptions
from ract_lib.stats.permutations import Progress
from ract_lib.stats.results import TrendResult, VarianceBin

_MOST_BINS = 8
_ROWS_PER_BIN = 15


def require_two_values(variable: np.ndarray, name: str) -> None:
    if len(values := np.unique(variable[~np.isnan(variable)])) < 2:
        held = f"only one value, {values[0]:g}" if len(values) else "no values"
        raise InputError(f"{name} has {held}, so nothing can change along it")


class Trend:
    def __init__(
        self,
        rows: np.ndarray,
        layout: Layout,
        options: TestOptions,
        rng: Seed,
        progress: Progress | None = None,
    ):
        self._layout, self.adjusted = layout, layout.ready(rows, options)
        rows, _, options = self.adjusted
        self.comparison = Comparison.under(layout.exchanges, rows, options, rng, progress)

    def result(
        self,
        methods: str | Sequence[str],
        sequential: bool = False,
        settling_look: int | None = None,
    ) -> TrendResult:
        found = self.comparison.result(methods, sequential, settling_look)
        slope, loadings, bins = self._leading_pattern
        return TrendResult(
            method=found.method,
            pvalue=found.pvalue,
            statistic=found.statistic,
            effect=found.effect,
            n=self._layout.samples[0],
            p=found.p,
            n_resamples=found.n_resamples,
            exhaustive=found.exhaustive,
            K=found.ract.K if found.ract else None,
            slope=slope,
            loadings=loadings,
            bins=bins,
            warnings=found.warnings,
        )

    @cached_property
    @single_threaded_blas()
    def _leading_pattern(self) -> tuple[float, np.ndarray, tuple[VarianceBin, ...]]:
        rows, exchanges = self.adjusted.rows, self._layout.exchanges
        weights, scores = self.comparison.labellings.observed, narrowed(rows)
        slopes, axes = np.linalg.eigh((scores.T * weights) @ scores)
        end = 0 if -slopes[0] > slopes[-1] else -1
        loadings = rows.T @ (weights * (scores @ axes[:, end]))
        loadings *= np.sign(loadings[np.abs(loadings).argmax()]) / (np.linalg.norm(loadings) or 1)

        # A pattern shows a trend in the rows that chose it, even if there is none.
        squares, subjects = np.empty(len(rows)), exchanges.subjects
        for fold in range(FOLDS):
            held = subjects % FOLDS == fold
            axis = np.linalg.eigh((scores[~held].T * weights[~held]) @ scores[~held])[1][:, end]
            squares[held] = (scores[held] @ axis) ** 2
        # Strata that differ in scale must not show as a trend either.
        usual = exchanges.expected(squares)
        squares *= squares.mean() / np.where(usual > 0, usual, np.inf)
        slope = float(slopes[end] / (weights @ weights))
        return slope, loadings, _binned(squares, exchanges.labels, subjects)


def _binned(
    squares: np.ndarray, values: np.ndarray, subjects: np.ndarray
) -> tuple[VarianceBin, ...]:
    """Equal values share a bin."""
    wanted = int(np.clip(len(values) // _ROWS_PER_BIN, 2, _MOST_BINS))
    distinct, places, counts = np.unique(values, return_inverse=True, return_counts=True)
    if len(distinct) > wanted:
        places = (wanted * (counts.cumsum() - counts / 2) / len(values)).astype(int)[places]
    bins = []
    for inside in (places == place for place in np.unique(places)):
        own = values[inside]
        variance = mean_of_squares(squares[inside], subjects[inside], np.ones(len(own)))
        bins.append(VarianceBin(own.min(), own.max(), own.mean(), len(own), *variance))
    return tuple(bins)
