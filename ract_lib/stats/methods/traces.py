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
        centred = in_unit_scale(rows)
        n, p = centred.shape
        if p < n:
            self.eigenvalues, axes = np.linalg.eigh(centred.T @ centred)
            self.scores = centred @ axes
        else:
            self.eigenvalues, vectors = np.linalg.eigh(centred @ centred.T)
            self.scores = vectors * np.sqrt(np.maximum(self.eigenvalues, 0))
        squares = self.scores**2
        self.lengths = squares.sum(axis=1)
        self.squared_row_sums = squares @ self.eigenvalues
        # The squared inner products are an n x n matrix, or a thinner factor of it if n is large.
        self.factored = n > p * (p + 1) // 2
        if self.factored:
            i, j = np.triu_indices(p)
            self.squared = self.scores[:, i] * self.scores[:, j] * np.where(i == j, 1, sqrt(2))
        else:
            self.squared = (self.scores @ self.scores.T) ** 2

    def traces(self, labels: np.ndarray) -> tuple[GroupTraces, GroupTraces, list[np.ndarray]]:
        """Each group's traces, and those of the first four powers of their summed scatter."""
        first = labels.astype(float)
        n, n1 = labels.shape[1], int(labels[0].sum())
        total = first @ self.scores  # group 1's sum of rows; group 2's is its negative
        along = total @ self.scores.T
        between = total**2 @ self.eigenvalues[:, None] ** np.arange(4)
        projected = first @ self.squared
        squares = _row_dots(projected, projected if self.factored else first)
        by_row = np.column_stack([self.lengths, self.lengths**2, self.squared_row_sums])
        lengths, fourths, with_all = (first @ by_row).T
        along *= first
        sums = [squares, lengths, fourths, _row_dots(along, along), along @ self.lengths]
        rest = [
            squares + self.squared_row_sums.sum() - 2 * with_all,
            self.lengths.sum() - lengths,
            self.lengths @ self.lengths - fourths,
            between[:, 1] - sums[3],
            sums[4] - total @ (self.lengths @ self.scores),
        ]
        return (
            _about_own_mean(n1, between[:, 0], *sums),
            _about_own_mean(n - n1, between[:, 0], *rest),
            self._within_powers(between * (n / (n1 * (n - n1)))),
        )

    def _within_powers(self, between: np.ndarray) -> list[np.ndarray]:
        """The summed scatter is the diagonal total less a rank-one term; expand its powers."""
        t1, t2, t3, t4 = (np.sum(self.eigenvalues**power) for power in (1, 2, 3, 4))
        m1, m2, m3, m4 = between.T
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
