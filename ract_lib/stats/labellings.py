"""The assignments of rows to groups that every method of one test shares."""

from itertools import combinations
from math import comb

import numpy as np

from ract_lib.errors import InputError
from ract_lib.stats.kernel import random_labellings

Seed = int | np.random.Generator | np.random.SeedSequence | None


def splits(n1: int, n2: int) -> int:
    # Past 32 in each group there are over 10^18 splits, and the exact count is slow.
    return comb(n1 + n2, min(n1, n2, 32))


def smallest_pvalue(n1: int, n2: int, n_resamples: int | None = None) -> float:
    """The floor for groups of this many rows; without `n_resamples`, the one that none lowers.

    In equal groups each split has a mirror with the same statistic.
    """
    total = splits(n1, n2)
    if n_resamples is not None and total > n_resamples + 1:
        return 1 / (n_resamples + 1)
    return (2 if n1 == n2 else 1) / total


def stream_key(rng: Seed) -> int:
    try:
        return int(np.random.default_rng(rng).integers(2**63))
    except (TypeError, ValueError):
        raise InputError(
            f"rng must be None, a seed of at least 0 or a NumPy Generator, not {rng!r}"
        ) from None


class Labellings:
    """Labelling 0 is the observed one. The others are random, or all splits if those are few."""

    is_restricted = is_trend = False
    expected: np.ndarray | None = None  # each row's mean label, where a design makes those differ

    def __init__(self, n1: int, n2: int, n_resamples: int, rng: Seed):
        self.n1, self.n2 = n1, n2
        self.observed = np.arange(n1 + n2) < n1
        self._key = stream_key(rng)
        self.total = splits(n1, n2)
        self.exhaustive = self.total <= n_resamples + 1
        self.count = self.total if self.exhaustive else int(n_resamples) + 1
        self._members = self._all_members() if self.exhaustive else None

    def batch(self, start: int, stop: int) -> np.ndarray:
        """Labellings `start` to `stop`, one per row; True marks group 1."""
        if self._members is not None:
            first_is_smaller = self.n1 <= self.n2
            labels = np.full((stop - start, self.n1 + self.n2), not first_is_smaller)
            np.put_along_axis(labels, self._members[start:stop], first_is_smaller, axis=1)
            return labels
        labels = random_labellings(self._key, self.n1, self.n2, start, stop)
        if start == 0:
            labels[0] = self.observed
        return labels

    def _all_members(self) -> np.ndarray:
        """The smaller group's rows in every split: the observed one, then the rest shuffled.

        The shuffle makes any first few a random sample, which sequential stopping relies on.
        """
        rows = range(self.n1 + self.n2)
        members = np.array(
            list(combinations(rows if self.n1 <= self.n2 else rows[::-1], min(self.n1, self.n2)))
        )
        np.random.default_rng(self._key).shuffle(members[1:])
        return members
