"""SY and LC, which depend on the data only through traces that the Gram matrix gives."""

from abc import abstractmethod
from dataclasses import dataclass
from math import erfc, sqrt

import numpy as np

from ract_lib.stats.methods.base import ScalarStatistic, centred_by_group, in_unit_scale, ratio
from ract_lib.stats.options import TestOptions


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


class TraceStatistic(ScalarStatistic):
    def __init__(self, rows: np.ndarray, n1: int, options: TestOptions):
        super().__init__(rows, n1, options)
        self._gram = Gram(rows)

    def evaluate(self, labels: np.ndarray) -> np.ndarray:
        return self._from_traces(*self._gram.traces(labels))[:, None]

    def observed(self) -> float:
        # Centring first keeps all digits, however far apart the groups' means are.
        gram = Gram(centred_by_group(self.rows, self.n1))
        return float(self._from_traces(*gram.traces(self.observed_labels))[0])

    @abstractmethod
    def _from_traces(
        self, first: GroupTraces, second: GroupTraces, within: list[np.ndarray]
    ) -> np.ndarray: ...


class SrivastavaYanagihara(TraceStatistic):
    """Q^2 of Srivastava and Yanagihara (2010), on the difference in tr(S^2) / tr(S)^2."""

    min_rows = 3
    min_features = 2

    def _from_traces(
        self, first: GroupTraces, second: GroupTraces, within: list[np.ndarray]
    ) -> np.ndarray:
        p, n = self.p, float(first.n + second.n - 2)
        # aj estimates tr(Sigma^j) / p from the pooled scatter.
        a1, a2 = self._moments(within[0], within[1], n)
        a3 = (within[2] / p - 3 * n * (n + 1) * p * a1 * a2 - n * p**2 * a1**3) / (
            n * (n**2 + 3 * n + 4)
        )
        a4 = (
            within[3] / p
            - 2 * n * (2 * n**2 + 6 * n + 9) * p * a1 * a3
            - 2 * n * (3 * n + 2) * p**2 * a1**2 * a2
            - n * (2 * n**2 + 5 * n + 7) * p * a2**2
            - n * p**3 * a1**4
        ) / (n * (n**3 + 6 * n**2 + 21 * n + 18))
        curvature = ratio(a2**3 - 2 * a1 * a2 * a3 + a1**2 * a4, a1**6)
        gammas, variance = [], np.zeros_like(a1)
        for group in (first, second):
            freedom = group.n - 1
            b1, b2 = self._moments(group.trace, group.trace_of_square, freedom)
            gammas.append(ratio(b2, b1**2))
            variance += 4 / freedom**2 * (ratio(a2**2, a1**4) + 2 * freedom / p * curvature)
        return ratio((gammas[0] - gammas[1]) ** 2, variance)

    def _moments(
        self, trace: np.ndarray, trace_of_square: np.ndarray, freedom: float
    ) -> tuple[np.ndarray, np.ndarray]:
        second = (trace_of_square - trace**2 / freedom) / ((freedom - 1) * (freedom + 2))
        return trace / (self.p * freedom), second / self.p

    def asymptotic_pvalue(self, statistic: float) -> float:
        return erfc(sqrt(max(statistic, 0) / 2))


class LiChen(TraceStatistic):
    """Li and Chen's (2012) unbiased squared Frobenius distance, over its null deviation."""

    min_rows = 4

    def _from_traces(
        self, first: GroupTraces, second: GroupTraces, within: list[np.ndarray]
    ) -> np.ndarray:
        square1, square2 = _unbiased_trace_of_square(first), _unbiased_trace_of_square(second)
        twice_cross = (within[1] - first.trace_of_square - second.trace_of_square) / (
            (first.n - 1) * (second.n - 1)
        )
        return ratio(
            square1 + square2 - twice_cross, 2 * square1 / second.n + 2 * square2 / first.n
        )

    def asymptotic_pvalue(self, statistic: float) -> float:
        return erfc(statistic / sqrt(2)) / 2


def _unbiased_trace_of_square(group: GroupTraces) -> np.ndarray:
    """The U-statistic for tr(Sigma^2), in closed form."""
    n = group.n
    return (
        (n - 2) * group.trace_of_square + group.trace**2 / (n - 1) - n * group.fourth_powers
    ) / (n * (n - 2) * (n - 3))
