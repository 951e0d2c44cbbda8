"""LC: the unbiased squared Frobenius distance, over its null deviation."""

from math import erfc, sqrt

import numpy as np

from ract_lib.stats.methods.base import ratio
from ract_lib.stats.methods.contrast import Contrast
from ract_lib.stats.methods.traces import GroupTraces, TraceStatistic


class LiChen(TraceStatistic):
    citation = "Li and Chen 2012"
    sensitive_to = "many small differences"
    min_rows = 4

    def evaluate(self, labels: np.ndarray) -> np.ndarray:
        first, second, within = self.gram.traces(labels)
        square1, square2 = _unbiased_trace_of_square(first), _unbiased_trace_of_square(second)
        twice_cross = (within[1] - first.trace_of_square - second.trace_of_square) / (
            (first.n - 1) * (second.n - 1)
        )
        deviation = 2 * square1 / second.n + 2 * square2 / first.n
        return ratio(square1 + square2 - twice_cross, deviation)[:, None]

    def asymptotic_pvalue(self, statistic: float) -> float:
        return erfc(statistic / sqrt(2)) / 2


def _unbiased_trace_of_square(group: GroupTraces) -> np.ndarray:
    """The U-statistic for tr(Sigma^2), in closed form."""
    n = group.n
    return (
        (n - 2) * group.trace_of_square + group.trace**2 / (n - 1) - n * group.fourth_powers
    ) / (n * (n - 2) * (n - 3))


class LiChenContrast(Contrast, LiChen):
    """The squared Frobenius norm less each row's product with itself, over the pooled one."""

    def set_up(self) -> None:
        LiChen.set_up(self)

    def evaluate(self, labels: np.ndarray) -> np.ndarray:
        gram, weights = self.gram, self.weights(labels)
        projected = weights @ gram.squared
        squares = (projected * (projected if gram.factored else weights)).sum(axis=1)
        pooled = gram.pooled_traces[1] / len(self.rows) ** 2
        return (squares - weights**2 @ gram.lengths**2)[:, None] / pooled


STATISTIC, CONTRAST = LiChen, LiChenContrast
