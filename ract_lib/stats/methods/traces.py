"""What SY and LC share: they see the data only through traces that the Gram matrix gives."""

from dataclasses import dataclass
from math import sqrt

import numpy as np

from ract_lib.stats.methods.base import Cost, Statistic, in_unit_scale


@dataclass(frozen=True)
class GroupTraces:
    """For each labelling, traces of one group's scatter V about its own mean."""

    n: int
    trace: np.ndarray
    trace_of_square: np.ndarray
    fourth_powers: np.ndarray  # the sum over the group's rows of |x - mean|^4


class Gram:
    """The pooled rows' inner products, arranged so that a labelling costs matrix products only."""

    def __init__(self, rows: np.ndarray):
        self._rows = rows = in_unit_scale(rows)
        n, p = rows.shape
        self._is_wide = 2 * p >= n
        self._products = smaller = rows @ rows.T if self._is_wide else rows.T @ rows
        square = smaller @ smaller
        # Of the pooled scatter's first four powers.
        self.pooled_traces = [np.trace(smaller), np.trace(square)]
        self.pooled_traces += [np.vdot(square, smaller), np.vdot(square, square)]
        self.lengths = _row_dots(rows, rows)
        # The squared inner products are an n x n matrix, or a thinner factor of it if n is large.
        self.factored = n > p * (p + 1) // 2
        if self.factored:
            i, j = np.triu_indices(p)
            self.squared = rows[:, i] * rows[:, j] * np.where(i == j, 1, sqrt(2))
        else:
            self.squared = (smaller if self._is_wide else rows @ rows.T) ** 2
        with_all = self.squared @ self.squared.sum(axis=0) if self.factored else self.squared.sum(1)
        self._by_row = np.column_stack([self.lengths, self.lengths**2, with_all])

    def traces(self, labels: np.ndarray) -> tuple[GroupTraces, GroupTraces, list[np.ndarray]]:
        """Each group's traces, and those of the first four powers of their summed scatter."""
        first = labels.astype(float)
        n, n1 = labels.shape[1], int(labels[0].sum())
        along, between = self._along_total(first)
        projected = first @ self.squared
        squares = _row_dots(projected, projected if self.factored else first)
        lengths, fourths, with_all = (first @ self._by_row).T
        all_by_length = along @ self.lengths
        along *= first
        along_squared, along_by_length = _row_dots(along, along), along @ self.lengths
        sums = [squares, lengths, fourths, along_squared, along_by_length]
        rest = [
            squares + self.pooled_traces[1] - 2 * with_all,
            self.pooled_traces[0] - lengths,
            self.lengths @ self.lengths - fourths,
            between[1] - along_squared,
            along_by_length - all_by_length,
        ]
        return (
            _about_own_mean(n1, between[0], *sums),
            _about_own_mean(n - n1, between[0], *rest),
            self._within_powers(between * (n / (n1 * (n - n1)))),
        )

    def _along_total(self, first: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """With u the sum of group 1's rows: each row times u, and u' T^j u for j from 0 to 3.

        T is the pooled scatter. Group 2's sum is -u.
        """
        if self._is_wide:
            along = first @ self._products
            twice = along @ self._products
            pairs = (first, along), (along, along), (along, twice), (twice, twice)
        else:
            total = first @ self._rows
            along, once = total @ self._rows.T, total @ self._products
            pairs = (total, total), (total, once), (once, once), (once, once @ self._products)
        return along, np.array([_row_dots(*pair) for pair in pairs])

    def _within_powers(self, between: np.ndarray) -> list[np.ndarray]:
        """The summed scatter is the pooled one less a rank-one term; expand its powers."""
        t1, t2, t3, t4 = self.pooled_traces
        m1, m2, m3, m4 = between
        squared = m1**2  # NumPy's other powers are slow
        return [
            t1 - m1,
            t2 - 2 * m2 + squared,
            t3 - 3 * m3 + m1 * (3 * m2 - squared),
            t4 - 4 * m4 + 4 * m1 * m3 + 2 * m2**2 - squared * (4 * m2 - squared),
        ]


def _about_own_mean(
    n: int,
    total_length: np.ndarray,
    squares: np.ndarray,
    lengths: np.ndarray,
    fourths: np.ndarray,
    along_squared: np.ndarray,
    along_by_length: np.ndarray,
) -> GroupTraces:
    """From sums about the pooled mean. Lengths are squared; `along` is a row times the total."""
    mean_length = total_length / n**2
    return GroupTraces(
        n=n,
        trace=lengths - n * mean_length,
        trace_of_square=squares - 2 / n * along_squared + (n * mean_length) ** 2,
        fourth_powers=fourths
        + 4 / n * (along_squared / n - along_by_length)
        + mean_length * (2 * lengths - 3 * n * mean_length),
    )


def _row_dots(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.einsum("ij,ij->i", a, b)


class TraceStatistic(Statistic):
    def set_up(self) -> None:
        self.gram = Gram(self.rows)

    @staticmethod
    def cost(n1: int, n2: int, p: int, matrix: str) -> Cost:
        gram = 2 * (n1 + n2) * min(n1 + n2, p**2 / 2)
        return Cost(gram, floats=gram)
