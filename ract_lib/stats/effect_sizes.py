"""How large a difference is, in terms that compare across studies (docs/where.md)."""

from collections.abc import Iterator

import numpy as np

from ract_lib.stats.exchanges import Exchanges, Relabellings
from ract_lib.stats.kernel.inputs import unit_of
from ract_lib.stats.kernel.reference import narrowed, normalised
from ract_lib.stats.results import Interval

FOLDS = 5
_FEWEST_SUBJECTS = 5
_SHUFFLES = 40
# Folds choose each other's patterns. That doubles the variance of the groups' difference at worst.
_CROSS_FITTING = 1.5
_UNKNOWN = Interval(np.nan, np.nan, np.nan)


def mean_of_squares(squares: np.ndarray, subjects: np.ndarray, weights: np.ndarray) -> Interval:
    """Of cross-fitted scores, with a 95% interval on the log scale that allows for subjects."""
    shares = weights / weights.sum()
    mean, owners = float(shares @ squares), np.unique(subjects, return_inverse=True)[1]
    deviations = np.bincount(owners, shares * (squares - mean))
    if not (freedom := len(deviations) - 1) or not mean:
        return _UNKNOWN._replace(estimate=mean)
    # Small samples understate the spread of squares, so it is held to that of Gaussian ones.
    spread = max(deviations @ deviations * (1 + 1 / freedom) / mean**2, 2 * shares @ shares)
    factor = float(np.exp(_quantile(freedom) * np.sqrt(_CROSS_FITTING * spread)))
    return Interval(mean, mean / factor, mean * factor)


def standardised(rows: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """Each feature with a mean square of one in each of the two groups."""
    scaled = np.empty_like(rows)
    for own in (labels == 0, labels == 1):
        scaled[own] = normalised(rows[own]) * np.sqrt(own.sum())
    return scaled


class EffectSizes:
    """Of two groups' adjusted rows, whose means are zero. Strata weigh as they do in the test."""

    def __init__(self, rows: np.ndarray, exchanges: Exchanges, matrix: str):
        self._rows, self._exchanges, self._matrix = rows, exchanges, matrix
        self._unit, self._subjects = float(unit_of(rows)), exchanges.subjects
        self._scores = narrowed(rows / self._unit)
        self._weights = self._weights_under(exchanges.labels)
        counts = (len(np.unique(self._subjects[own > 0])) for own in self._weights)
        self._fewest = min(counts)

    def relative_size(self, key: int) -> Interval:
        """|S1 - S2| over |(S1 + S2) / 2| in the Frobenius norm, less what chance alone gives."""
        if self._fewest < _FEWEST_SUBJECTS:
            return _UNKNOWN
        estimate, error = self._squared_size(self._scores, self._weights)
        by_chance = np.array([*self._shuffled_sizes(key)])
        if self._matrix != "covariance":
            # Scaling each group's features takes some noise away, so the correction overshoots.
            estimate -= by_chance.mean()
        # The squared size's variance grows in proportion to it, from what chance alone gives.
        quantile = _quantile(2 * self._fewest - 2)
        centre, floor = max(estimate, 0), by_chance.std(ddof=1)
        growth = quantile**2 * max(error**2 - floor**2, 0) / max(centre, floor, 1e-300)
        reach = np.sqrt(growth**2 / 4 + growth * centre + (quantile * floor) ** 2)
        ends = estimate, estimate + growth / 2 - reach, centre + growth / 2 + reach
        return Interval(*np.sqrt(np.clip(ends, 0, 4)).tolist())

    def pattern_variances(self, eigenvalues: np.ndarray) -> Iterator[list[Interval]]:
        """Each group's variance along the patterns of the difference with these eigenvalues.

        A pattern differs in the rows that chose it even if nothing does, so each subject is scored
        on the matching pattern of four fifths of the others.
        """
        squares = np.empty((len(self._scores), len(eigenvalues)))
        for held, axes in self.folds(eigenvalues):
            squares[held] = (self._scores[held] @ axes * self._unit) ** 2
        for column in squares.T:
            yield [
                mean_of_squares(column[own > 0], self._subjects[own > 0], own[own > 0])
                for own in self._weights
            ]

    def folds(self, eigenvalues: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """A fold's rows, and the others' patterns, matched by sign and by order within it."""
        is_positive = eigenvalues > 0
        places = np.where(is_positive, -is_positive.cumsum(), (~is_positive).cumsum() - 1)
        for fold in range(FOLDS):
            held = self._subjects % FOLDS == fold
            first, second = (own / (own.sum() or 1) for own in self._weights[:, ~held])
            rest = self._scores[~held]
            yield held, np.linalg.eigh((rest.T * (first - second)) @ rest)[1][:, places]

    def _weights_under(self, labels: np.ndarray) -> np.ndarray:
        """Each row's share in each group's matrix."""
        contrast = self._exchanges.expected(labels) - labels
        weights = np.maximum([contrast, -contrast], 0)
        return weights / weights.sum(axis=1, keepdims=True)

    def _squared_size(self, scores: np.ndarray, weights: np.ndarray) -> tuple[float, float]:
        """The estimate, and its jackknife error.

        tr(S_g S_h) is the mean squared inner product of two rows of different subjects.
        """
        subjects, count = self._subjects, self._subjects.max() + 1
        along = np.array([((scores @ ((scores.T * w) @ scores)) * scores).sum(1) for w in weights])
        for each in self._exchanges.classes:
            own = each.reshape(len(each), -1)
            within = np.square(scores[own] @ scores[own].mT)
            along[:, own] -= np.einsum("sab,gsb->gsa", within, weights[:, own])
        totals = np.array([np.bincount(subjects, w, count) for w in weights])
        sums = np.array([[np.bincount(subjects, w * a, count) for a in along] for w in weights])
        shares = totals[:, None] * (1 - totals[None])

        def without_each(parts: np.ndarray) -> np.ndarray:
            """All subjects' sum, and then the sum without each one."""
            lost = np.pad(parts + parts.swapaxes(0, 1), ((0, 0), (0, 0), (1, 0)))
            return parts.sum(axis=2, keepdims=True) - lost

        (first, both), (_, second) = without_each(sums) / without_each(shares)
        sizes = 4 * (first + second - 2 * both) / np.maximum(first + second + 2 * both, 1e-300)
        return float(sizes[0]), float(np.sqrt((count - 1) * sizes[1:].var()))

    def _shuffled_sizes(self, key: int) -> Iterator[float]:
        shuffles = Relabellings(self._exchanges, _SHUFFLES, key)
        for labels in shuffles.batch(1, shuffles.count):
            scores = self._scores
            if self._matrix != "covariance":
                scores = narrowed(standardised(self._rows, labels))
            yield self._squared_size(scores, self._weights_under(labels))[0]


def _quantile(freedom: int) -> float:
    from scipy.special import stdtrit  # slow to import

    return float(stdtrit(freedom, 0.975))
