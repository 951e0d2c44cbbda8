"""Does a set of features differ between two groups more than random sets like it do?"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ract_lib.stats.layout import Layout

FEWEST_DRAWS = 49
_EXCEEDANCES = 10
_MOST_BINS = 20
_SMALLEST_BIN = 50
_RIDGE = 1.0  # a standardised feature's variance
_BLOCK_FEATURES = 512
_BATCH_VALUES = 1 << 17  # few enough to stay in the cache
_ROUNDING = 1e-5


class Standing(NamedTuple):
    pvalue: float = np.nan
    effect: float = np.nan  # in standard deviations of the random sets


class SetScores:
    """How much two groups differ in any set of a table's features, at no permutation's cost.

    With K the products of the set's standardised, ridge-whitened rows and w the centred labels,
    the score is the mean of w_i w_j over rows of different subjects, weighted by K_ij squared.
    That is the squared Frobenius norm of the difference, less what chance gives, over a multiple
    of its null spread. Whitening keeps a set's own correlation from widening that spread further,
    and a factor that every feature shares from hiding a second one.
    """

    def __init__(self, layout: Layout, table: np.ndarray):
        """`table` has a row for each feature, of about unit variance, and a column a sample."""
        labels = layout.exchanges.labels == 0
        weights = labels - layout.exchanges.expected(labels)
        order = np.argsort(weights, kind="stable")
        self._weights = weights[order]
        self._runs = [0, *(1 + np.flatnonzero(np.diff(self._weights))), len(order)]
        subjects = layout.design.subject_numbers[layout.sources[order]]
        self._related = _related_rows(subjects)
        self._features = np.empty((len(table), len(order)), np.float32)
        for start in range(0, len(table), _BLOCK_FEATURES):
            block = slice(start, start + _BLOCK_FEATURES)
            rows = layout.adjusted(table[block].T.astype(float))[order]
            spread = np.sqrt(np.mean(rows**2, axis=0))
            self._features[block] = (rows / np.where(spread > _ROUNDING, spread, np.inf)).T

    def __len__(self) -> int:
        return len(self._features)

    def __call__(self, sets: np.ndarray) -> np.ndarray:
        """A score for each row of `sets`."""
        p, n = sets.shape[1], len(self._weights)
        sums = self._by_features if p < n else self._by_rows
        step = max(1, _BATCH_VALUES // (n * p))
        signed, total = np.hstack(
            [sums(self._features[sets[at : at + step]]) for at in range(0, len(sets), step)]
        )
        return signed / np.where(total > 0, total, np.inf)

    def _by_rows(self, sets: np.ndarray) -> np.ndarray:
        """Off its diagonal, K is a multiple of this inverse."""
        n, (first, second) = len(self._weights), self._related
        squares = np.linalg.inv(sets.mT @ sets + n * _RIDGE * np.eye(n)) ** 2
        squares[:, range(n), range(n)] = squares[:, first, second] = squares[:, second, first] = 0
        return np.array([squares @ self._weights @ self._weights, squares.sum(axis=(1, 2))])

    def _by_features(self, sets: np.ndarray) -> np.ndarray:
        """The sums over all pairs of rows are traces; each subject's own pairs are taken out."""
        (count, p, n), weights, (first, second) = sets.shape, self._weights, self._related
        difference, pooled = scatters = np.zeros((2, count, p, p), np.float32)
        for start, stop in pairwise(self._runs):
            scatter = sets[:, :, start:stop] @ sets[:, :, start:stop].mT
            difference += np.float32(weights[start]) * scatter
            pooled += scatter
        inverse = np.linalg.inv(pooled + n * _RIDGE * np.eye(p, dtype=np.float32))
        products, whitened = inverse @ scatters, inverse @ sets
        sums = (products * products.mT).sum(axis=(2, 3), dtype=float)
        own = np.einsum("kpi,kpi->ki", sets, whitened) ** 2
        sums -= np.array([weights**2, np.ones(n)]) @ own.T
        shared = np.einsum("kpi,kpi->ki", sets[:, :, first], whitened[:, :, second]) ** 2
        return (
            sums - 2 * np.array([weights[first] * weights[second], np.ones(len(first))]) @ shared.T
        )


def standing(
    scores: SetScores, members: np.ndarray, most_draws: int, rng: np.random.Generator
) -> Standing:
    """Rank a set among random ones. The table's features must be in order of expression.

    Drawing stops at the tenth that scores as high, which keeps p exact (Besag and Clifford 1991).
    """
    members = np.sort(members)
    observed = scores(members[None])[0]
    null = np.empty(0)
    while True:
        higher = np.flatnonzero(null >= observed - _ROUNDING * abs(observed))
        if len(higher) >= _EXCEEDANCES or len(null) == most_draws:
            break
        count = min(max(FEWEST_DRAWS, len(null) // 8), most_draws - len(null))
        null = np.append(null, scores(matched_sets(members, len(scores), count, rng)))
    if len(members) == len(scores) or not null.std():
        return Standing()
    pvalue = (len(higher) + 1) / (len(null) + 1)
    if len(higher) >= _EXCEEDANCES and len(null) > FEWEST_DRAWS:
        pvalue = _EXCEEDANCES / (higher[_EXCEEDANCES - 1] + 1)
    return Standing(float(pvalue), float((observed - null.mean()) / null.std(ddof=1)))


def matched_sets(
    members: np.ndarray, features: int, count: int, rng: np.random.Generator
) -> np.ndarray:
    """Random sets with as many features as the sorted `members` in each bin of the table."""
    # Bins that the set nearly fills would only give the set back.
    bins = np.clip(features // max(_SMALLEST_BIN, 2 * len(members)), 1, _MOST_BINS)
    edges = np.arange(bins + 1) * features // bins
    own = np.tile(np.searchsorted(edges, members, side="right"), (count, 1))
    drawn, again = np.empty_like(own), np.ones(own.shape, dtype=bool)
    while again.any():
        drawn[again] = rng.integers(edges[own[again] - 1], edges[own[again]])
        drawn.sort(axis=1)
        again = np.diff(drawn, axis=1, prepend=-1) == 0
    return drawn


def _related_rows(subjects: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each pair of rows that share a subject, once."""
    order, pairs = np.argsort(subjects, kind="stable"), [np.empty((2, 0), dtype=int)]
    for gap in range(1, np.bincount(subjects).max()):
        candidates = np.array([order[:-gap], order[gap:]])
        pairs.append(candidates[:, np.equal(*subjects[candidates])])
    first, second = np.hstack(pairs)
    return first, second
