"""Random walks over the labellings of two groups that a design allows."""

from collections.abc import Callable
from math import exp

import numpy as np

from ract_lib.stats.exchanges import Exchanges

Score = Callable[[np.ndarray], np.ndarray]  # one number for each labelling

_ACCEPTED = 0.35  # the share of steps that the number of swaps in a step is tuned to


class Walks:
    """Metropolis chains, for which all labellings at or above a level are equally likely."""

    def __init__(self, score: Score, exchanges: Exchanges, rng: np.random.Generator):
        self._score, self._swaps, self._rng = score, Swaps(exchanges), rng
        self._stride = max(1.0, self._swaps.most / 4)

    def above(
        self, level: float, labels: np.ndarray, scores: np.ndarray, steps: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """The labellings and scores of walks from these, with the steps along the second axis."""
        all_labels = np.empty((len(labels), steps, labels.shape[1]), dtype=bool)
        all_scores = np.empty((len(labels), steps))
        for step in range(steps):
            offered = self._swaps.applied(labels, int(self._stride + self._rng.random()), self._rng)
            offered_scores = self._score(offered)
            moves = offered_scores >= level
            all_labels[:, step] = labels = np.where(moves[:, None], offered, labels)
            all_scores[:, step] = scores = np.where(moves, offered_scores, scores)
            stride = self._stride * exp(moves.mean() - _ACCEPTED)
            self._stride = min(max(stride, 1.0), self._swaps.most)
        return all_labels, all_scores


class Swaps:
    """Each swap trades the labels of two blocks of one set; see `Exchanges.shuffled`.

    A step is as likely as its reverse, so a walk favours no labelling.
    """

    def __init__(self, exchanges: Exchanges):
        sets = [blocks for rows in exchanges.shuffled for blocks in rows]
        blocks = [block for each in sets for block in each]
        self._rows = np.concatenate(blocks)
        self._blocks = np.repeat(np.arange(len(blocks)), list(map(len, blocks)))
        self._leaders = np.array([block[0] for block in blocks])
        self._sets = 2 * np.repeat(np.arange(len(sets)), list(map(len, sets)))
        # Sorted by set and then by label, the blocks of every labelling form the same runs.
        runs = np.sort(self._sets + (exchanges.labels[self._leaders] == 0))
        self._opposite = runs.searchsorted(runs ^ 1), runs.searchsorted(runs ^ 1, side="right")
        self._movable = np.flatnonzero(self._opposite[0] < self._opposite[1])
        self.most = max(1, len(self._movable) // 4)

    def applied(self, labels: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
        """A copy of each labelling after `count` swaps. True marks group 1."""
        own, each = labels[:, self._leaders], np.arange(len(labels))
        places = np.argsort(self._sets + own, axis=1, kind="stable")
        firsts = rng.choice(self._movable, (count, len(labels)))
        seconds = rng.integers(self._opposite[0][firsts], self._opposite[1][firsts])
        for first, second in zip(firsts, seconds, strict=True):
            one, other = places[each, first], places[each, second]
            places[each, first], places[each, second] = other, one
            own[each, one], own[each, other] = own[each, other], own[each, one]
        swapped = labels.copy()
        swapped[:, self._rows] = own[:, self._blocks]
        return swapped
