"""Which features and which pairs differ, by Westfall and Young's step-down max-T."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ract_lib.stats.exchanges import Relabellings
from ract_lib.stats.permutations import Progress
from ract_lib.stats.products import Products

MOST_FEATURES_FOR_PAIRS = 2000
MOST_PAIRS = 10_000
_BLOCK = 512  # products at a time, or one feature's if those are more
_BATCH = 1024  # labellings at a time
_TIE = 1e-4  # the labellings' scores are float32


class Ranking(NamedTuple):
    """A hypothesis is a feature with its strongest partner, or a pair."""

    first: np.ndarray
    second: np.ndarray
    scores: np.ndarray  # squared t

    def take(self, at: np.ndarray) -> "Ranking":
        return Ranking(self.first[at], self.second[at], self.scores[at])


class StepDown:
    """`features` are in the columns' order, and `pairs` the strongest first.

    The observed scores of variances are divided by `caution`, and the relabelled ones are not.
    """

    def __init__(self, products: Products, relabellings: Relabellings, caution: float):
        self._products, self._relabellings, self._p = products, relabellings, products.p
        self.tests_pairs = self._p <= MOST_FEATURES_FOR_PAIRS
        self.features, self.pairs = self._observed(caution)
        self._listed = np.sort(self.pairs.first * self._p + self.pairs.second)

    def pvalues(self, progress: Progress | None = None) -> tuple[np.ndarray, np.ndarray]:
        """Those of the features and those of the pairs, each adjusted as a family of its own."""
        weakest_first = np.argsort(self.features.scores, kind="stable")
        by_feature, by_pair = np.ones(self._p), np.ones(len(self.pairs.scores))
        count = self._relabellings.count
        for start in range(1, count, _BATCH):
            labels = self._relabellings.batch(start, stop := min(start + _BATCH, count))
            weights = np.ascontiguousarray(self._products.weights(labels), np.float32)
            unlisted = self._count_features(weakest_first, weights, by_feature)
            self._count_pairs(weights, unlisted, by_pair)
            if progress:
                progress(stop, count)
        strongest_first = weakest_first[::-1]
        by_feature[strongest_first] = np.maximum.accumulate(by_feature[strongest_first])
        return by_feature / count, np.maximum.accumulate(by_pair) / count

    def _observed(self, caution: float) -> tuple[Ranking, Ranking]:
        weights = self._products.weights(self._relabellings.batch(0, 1))
        every, none = np.arange(self._p), np.empty(0, dtype=int)
        features = Ranking(every, every.copy(), np.zeros(self._p))
        pairs = Ranking(none, none, np.empty(0))
        for block, partners in self._blocks(every):
            scores = self._products.scores(block, partners, weights)[:, :, 0]
            scores[partners == block[:, None]] /= caution
            found = Ranking(np.repeat(block, partners.shape[1]), partners.ravel(), scores.ravel())
            own = found.take((found.first < found.second) & (found.second < self._p))
            for side in (found, Ranking(own.second, own.first, own.scores)):
                np.maximum.at(features.scores, side.first, side.scores)
                best = side.take(side.scores == features.scores[side.first])
                features.second[best.first] = best.second
            pairs = Ranking(*map(np.concatenate, zip(pairs, own, strict=True)))
            pairs = pairs.take(np.argsort(-pairs.scores, kind="stable")[:MOST_PAIRS])
        return features, pairs

    def _count_features(
        self, order: np.ndarray, weights: np.ndarray, counts: np.ndarray
    ) -> np.ndarray:
        """Returns each labelling's largest score among the pairs that are too weak to be listed."""
        largest = unlisted = np.zeros(weights.shape[1], np.float32)
        for block, partners in self._blocks(order):
            scores = self._products.scores(block, partners, weights)
            largest = _count(scores.max(axis=1), largest, self.features.scores, block, counts)
            if len(self._listed) == MOST_PAIRS:
                low, high = (each(block[:, None], partners) for each in (np.minimum, np.maximum))
                keys = low * self._p + high
                is_listed = self._listed[self._listed.searchsorted(keys) % MOST_PAIRS] == keys
                scores[is_listed | (low == high) | (high >= self._p)] = 0
                unlisted = np.maximum(unlisted, scores.max(axis=(0, 1)))
        return unlisted

    def _count_pairs(self, weights: np.ndarray, largest: np.ndarray, counts: np.ndarray) -> None:
        first, second, observed = self.pairs
        for stop in range(len(observed), 0, -_BLOCK):
            block = np.arange(max(stop - _BLOCK, 0), stop)[::-1]
            scores = self._products.scores(first[block], second[block, None], weights)
            largest = _count(scores[:, 0], largest, observed, block, counts)

    def _blocks(self, order: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Some features, each with itself, the components and, for pairs, the later features."""
        start, components = 0, self._products.components
        while start < self._p:
            shared = np.concatenate([order[start:], components]) if self.tests_pairs else components
            block = order[start : start + max(_BLOCK // (len(shared) + 1), 1)]
            partners = np.tile(shared, (len(block), 1))
            yield block, partners if self.tests_pairs else np.column_stack([block, partners])
            start += len(block)


def _count(
    null: np.ndarray, largest: np.ndarray, observed: np.ndarray, at: np.ndarray, counts: np.ndarray
) -> np.ndarray:
    """Count the labellings whose maximum over a hypothesis and all weaker ones reaches its own."""
    for row in null:
        largest = np.maximum(row, largest, out=row)
    floors = (observed[at, None] * (1 - _TIE)).astype(np.float32)
    counts[at] += np.count_nonzero(null >= floors, axis=1)
    return largest
