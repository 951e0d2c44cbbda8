"""Does a set of features differ between two groups more than random sets like it do?"""

from typing import NamedTuple

import numpy as np

from ract_lib.stats.layout import Layout

TABLE_PER_SET = 2
_FEWEST_DRAWS = 49
_EXCEEDANCES = 10
_MOST_BINS = 20
_SMALLEST_BIN = 50
_CLIP = 1.5  # standard deviations
_LEAST_PRODUCT = 1e-3  # for each feature, since a set may be constant in one group
_BLOCK_FEATURES = 512
_BATCH_VALUES = 1 << 17  # few enough to stay in the cache
_ROUNDING = 1e-5


class Standing(NamedTuple):
    pvalue: float = np.nan
    effect: float = np.nan  # in standard deviations of the random sets


class SetScores:
    """How much two groups differ in any set of a table's features, at no permutation's cost.

    With A and B the groups' covariances of standardised, clipped features, the score is |A - B|^2
    over tr(AB), both summed over pairs of different subjects (Li and Chen 2012). Chance differences
    grow with a set's own correlation, and so does that divisor; a pooled one would also grow with
    the difference itself, and hide it. Clipping lessens the sway of a few samples in which a
    pathway's genes are all extreme at once.
    """

    def __init__(self, layout: Layout, table: np.ndarray):
        """`table` has a row for each feature, of about unit variance, and a column a sample."""
        in_first = layout.exchanges.labels == 0
        self._n1, self._signs = int(in_first.sum()), np.where(in_first, 1, -1).astype(np.float32)
        # These give each stratum the same weight in both groups.
        weights = np.abs(in_first - layout.exchanges.expected(in_first))[:, None]
        scales = np.sqrt(weights / weights.sum())
        self._related = _related_rows(layout.design.subject_numbers[layout.sources])
        self._features = np.empty((len(table), len(in_first)), np.float32)
        for start in range(0, len(table), _BLOCK_FEATURES):
            block = slice(start, start + _BLOCK_FEATURES)
            rows = layout.adjusted(table[block].T.astype(float))
            spread = np.sqrt(np.mean(rows**2, axis=0))
            rows /= np.where(spread > _ROUNDING, spread, np.inf)
            self._features[block] = (scales * rows.clip(-_CLIP, _CLIP)).T

    def __len__(self) -> int:
        return len(self._features)

    def __call__(self, sets: np.ndarray) -> np.ndarray:
        """A score for each row of `sets`."""
        step = max(1, _BATCH_VALUES // (sets.shape[1] * len(self._signs)))
        batches = (self._features[sets[at : at + step]] for at in range(0, len(sets), step))
        return np.concatenate([*map(self._scores, batches)])

    def _scores(self, sets: np.ndarray) -> np.ndarray:
        distance, product = self._over_all_pairs(sets)
        lengths = np.einsum("kpi,kpi->ki", sets, sets).astype(float)
        first, second = self._related
        related = np.einsum("kpi,kpi->ki", sets[:, :, first], sets[:, :, second]) ** 2
        signs = self._signs[first] * self._signs[second]
        distance = distance - (lengths**2).sum(axis=1) - 2 * related @ signs
        product = product - related @ (signs < 0)
        return distance / np.maximum(product, _LEAST_PRODUCT * sets.shape[1])

    def _over_all_pairs(self, sets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """|A - B|^2 and tr(AB), through whichever matrices are smaller."""
        n1, (_, p, n) = self._n1, sets.shape
        if p > n:
            squares = (sets.mT @ sets) ** 2
            return squares @ self._signs @ self._signs, squares[:, :n1, n1:].sum(axis=(1, 2))
        a, b = (own @ own.mT for own in (sets[:, :, :n1], sets[:, :, n1:]))
        return ((a - b) ** 2).sum(axis=(1, 2)), (a * b).sum(axis=(1, 2))


def has_room(size: int, features: int) -> bool:
    """In a smaller table, a random set would mostly be the set itself."""
    return features >= TABLE_PER_SET * size


def standing(
    scores: SetScores, members: np.ndarray, most_draws: int, rng: np.random.Generator
) -> Standing:
    """Rank a set among random ones. The table's features must be in order of expression.

    Drawing stops at the tenth that scores as high, which keeps p exact (Besag and Clifford 1991).
    """
    if not has_room(len(members), len(scores)):
        return Standing()
    members = np.sort(members)
    observed = scores(members[None])[0]
    null = np.empty(0)
    while True:
        higher = np.flatnonzero(null >= observed - _ROUNDING * abs(observed))
        if len(higher) >= _EXCEEDANCES or len(null) == most_draws:
            break
        count = min(max(_FEWEST_DRAWS, len(null) // 8), most_draws - len(null))
        null = np.append(null, scores(matched_sets(members, len(scores), count, rng)))
    if not np.ptp(null):
        return Standing()
    pvalue = (len(higher) + 1) / (len(null) + 1)
    if len(higher) >= _EXCEEDANCES and len(null) > _FEWEST_DRAWS:
        pvalue = _EXCEEDANCES / (higher[_EXCEEDANCES - 1] + 1)
    return Standing(float(pvalue), float((observed - null.mean()) / null.std(ddof=1)))


def matched_sets(
    members: np.ndarray, features: int, count: int, rng: np.random.Generator
) -> np.ndarray:
    """Random sets with as many features as the sorted `members` in each bin of the table."""
    # Bins that the set nearly fills would only give the set back.
    bins = np.clip(features // max(_SMALLEST_BIN, TABLE_PER_SET * len(members)), 1, _MOST_BINS)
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
