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
        projected = first @ self.squared
        squares1 = _row_dots(projected, projected if self.factored else first)
        squares2 = squares1 + self.squared_row_sums.sum() - 2 * first @ self.squared_row_sums
        along_total, total_length = total @ self.scores.T, _row_dots(total, total)
        return (
            self._group(first, n1, squares1, along_total, total_length),
            self._group(1 - first, n - n1, squares2, -along_total, total_length),
            self._within_powers(total**2 * n / (n1 * (n - n1))),
        )

    def _group(
        self,
        members: np.ndarray,
        n: int,
        squares: np.ndarray,
        along_total: np.ndarray,
        total_length: np.ndarray,
    ) -> GroupTraces:
        along_mean = members * along_total / n
        distances = members * (self.lengths + total_length[:, None] / n**2) - 2 * along_mean
        return GroupTraces(
            n=n,
            trace=distances.sum(axis=1),
            trace_of_square=(
                squares - 2 * n * _row_dots(along_mean, along_mean) + (total_length / n) ** 2
            ),
            fourth_powers=_row_dots(distances, distances),
        )

    def _within_powers(self, between: np.ndarray) -> list[np.ndarray]:
        """The summed scatter is the diagonal total less a rank-one term; expand its powers."""
        t1, t2, t3, t4 = (np.sum(self.eigenvalues**power) for power in (1, 2, 3, 4))
        m1, m2, m3, m4 = (between @ self.eigenvalues**power for power in (0, 1, 2, 3))
        return [
            t1 - m1,
            t2 - 2 * m2 + m1**2,
            t3 - 3 * m3 + 3 * m1 * m2 - m1**3,
            t4 - 4 * m4 + 4 * m1 * m3 + 2 * m2**2 - 4 * m1**2 * m2 + m1**4,
        ]


def _row_dots(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.einsum("ij,ij->i", a, b)


class TraceStatistic(Statistic):
    def set_up(self) -> None:
        self.gram = Gram(self.rows)

    @staticmethod
    def cost(n1: int, n2: int, p: int, matrix: str) -> Cost:
        gram = 2 * (n1 + n2) * min(n1 + n2, p**2 / 2)
        return Cost(gram, floats=gram)
