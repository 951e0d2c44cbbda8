"""The relabellings that a design allows: within subjects, of whole subjects, and within strata."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations
from math import factorial, prod

import numpy as np

from ract_lib.stats.labellings import Labellings, Seed, splits, stream_key

_COUNTLESS = 10**18
_REMEMBERED_BYTES = 1 << 27


@dataclass(frozen=True, eq=False)
class Exchanges:
    """Which rows may trade labels.

    A block is one subject's rows in one group. A class is an array of row numbers, subjects by
    blocks by rows. With several blocks each, a subject's blocks trade labels among themselves;
    with one, the class's subjects do. For a trend they trade their whole courses of values, and
    each subject's course within a stratum may also run backwards.
    """

    labels: np.ndarray  # each row's group, counted from 0, or for a trend its value
    classes: tuple[np.ndarray, ...]
    strata: np.ndarray  # each row's

    @property
    def is_trend(self) -> bool:
        return self.labels.dtype.kind == "f"

    @property
    def is_free(self) -> bool:
        """Whether any row may take any group, as if there were no design."""
        return not self.is_trend and [each.shape[1:] for each in self.classes] == [(1, 1)]

    @cached_property
    def shuffled(self) -> list[np.ndarray]:
        """Arrays of row numbers. A relabelling shuffles each in turn along its middle axis."""
        found = [each if each.shape[1] > 1 else each.swapaxes(0, 1) for each in self.classes]
        for rows in (each[:, 0] for each in self.classes if self.is_trend):
            for stratum in np.unique(self.strata[rows[0]]):
                course = rows[:, self.strata[rows[0]] == stratum]
                if half := course.shape[1] // 2:
                    found.append(np.stack([course[:, :half], course[:, ::-1][:, :half]], axis=1))
        return found

    @cached_property
    def subjects(self) -> np.ndarray:
        """Each row's, numbered along the labels within each class, so that every kth are alike."""
        subjects, count = np.empty(len(self.labels), dtype=int), 0
        for each in self.classes:
            order = np.argsort(self.labels[each[:, 0, 0]], kind="stable")
            subjects[each[order]] = count + np.arange(len(each))[:, None, None]
            count += len(each)
        return subjects

    def expected(self, values: np.ndarray) -> np.ndarray:
        """Each row's mean over all relabellings."""
        means = values.astype(float)
        for rows in self.shuffled:
            means[rows] = means[rows].mean(axis=1, keepdims=True)
        return means

    @cached_property
    def count(self) -> int:
        """How many different labellings there are; only a lower bound if they are very many."""
        count = 1
        for rows in self.shuffled:
            for blocks in self.labels[rows]:
                left = len(blocks)
                for alike in Counter(map(bytes, blocks)).values():
                    count, left = count * splits(alike, left - alike), left - alike
                if count > _COUNTLESS:
                    return _COUNTLESS
        return count

    @property
    def smallest_pvalue(self) -> float:
        """Labellings that only rename the groups, or turn the variable round, tie."""
        if self.is_trend:
            centred = self.labels - self.expected(self.labels)
            ordered = (np.sort(centred[each], axis=None) for each in self.classes)
            ties = 1 + all(np.allclose(each, -each[::-1], atol=0) for each in ordered)
        else:
            shares = (self.expected(self.labels == group) for group in np.unique(self.labels))
            ties = prod(map(factorial, Counter(map(bytes, shares)).values()))
        return min(1.0, ties / self.count) if self.count < _COUNTLESS else 0.0

    def compact(self) -> tuple[np.ndarray, "Exchanges"]:
        """The rows that are in a class, in the order of their labels, and their exchanges."""
        rows = np.sort(np.concatenate([np.empty(0, int), *(each.ravel() for each in self.classes)]))
        rows = rows[np.argsort(self.labels[rows], kind="stable")]
        place = np.empty(len(self.labels), dtype=int)
        place[rows] = np.arange(len(rows))
        classes = tuple(place[each] for each in self.classes if len(each))
        return rows, Exchanges(self.labels[rows], classes, self.strata[rows])

    def subsample(self, size: int, rng: np.random.Generator) -> tuple[np.ndarray, "Exchanges"]:
        """Draw subjects until each group has `size`. For a trend, all are one group."""
        groups = np.zeros(len(self.labels), dtype=int) if self.is_trend else self.labels
        subjects = [own for each in self.classes for own in groups[each[:, :, 0]].tolist()]
        room, chosen = [size] * (groups.max() + 1), np.zeros(len(subjects), dtype=bool)
        for at in rng.permutation(len(subjects)):
            if all(room[group] for group in subjects[at]):
                chosen[at] = True
                for group in subjects[at]:
                    room[group] -= 1
        masks = np.split(chosen, np.cumsum([len(each) for each in self.classes])[:-1])
        classes = tuple(each[mask] for each, mask in zip(self.classes, masks, strict=True))
        return replace(self, classes=classes).compact()

    def split(self, group: int, rng: np.random.Generator) -> "Exchanges":
        """One group's subjects, dealt at random into two."""
        classes = [each[self.labels[each[:, :, 0]] == group][:, None] for each in self.classes]
        sides = iter(rng.permutation(sum(map(len, classes))) % 2)
        labels = np.zeros_like(self.labels)
        for each in classes:
            labels[each] = np.fromiter(sides, int, len(each))[:, None, None]
        return Exchanges(labels, tuple(classes), self.strata)


class Relabellings:
    """Labelling 0 is the observed one. The others are random, or all there are if those are few."""

    def __init__(self, exchanges: Exchanges, n_resamples: int, rng: Seed):
        self.exchanges, self._key = exchanges, stream_key(rng)
        self.exhaustive = not exchanges.is_trend and exchanges.count <= n_resamples + 1
        self.count = exchanges.count if self.exhaustive else int(n_resamples) + 1
        labels = exchanges.labels
        if exchanges.is_trend:
            self.observed = labels - exchanges.expected(labels)
        else:
            self.observed = labels.astype(np.min_scalar_type(labels.max()))
        self._remembered: dict[tuple[int, int], np.ndarray] = {}

    def batch(self, start: int, stop: int) -> np.ndarray:
        """Each depends on its number alone. Groups are kept, since each one asks for them."""
        if (start, stop) in self._remembered:
            return self._remembered[start, stop]
        labels = np.tile(self.observed, (stop - start, 1))
        (self._enumerate if self.exhaustive else self._shuffle)(labels, start)
        if start == 0:
            labels[0] = self.observed
        if not self.exchanges.is_trend and stop * self.observed.nbytes <= _REMEMBERED_BYTES:
            self._remembered[start, stop] = labels
        return labels

    def _shuffle(self, labels: np.ndarray, start: int) -> None:
        for number, rows in enumerate(self.exchanges.shuffled):
            sets, blocks, size = rows.shape
            bits = np.random.PCG64([self._key, number]).advance(start * sets * blocks)
            order = bits.random_raw((len(labels), sets, blocks)).argsort(axis=2)
            order += np.arange(sets)[:, None] * blocks
            sources = rows.reshape(-1, size)[order].reshape(len(labels), -1)
            labels[:, rows.ravel()] = np.take_along_axis(labels, sources, axis=1)

    def _enumerate(self, labels: np.ndarray, start: int) -> None:
        numbers = self._order[start : start + len(labels)]
        for blocks, arrangements in self._arrangements:
            numbers, digits = np.divmod(numbers, len(arrangements))
            labels[:, blocks] = arrangements[digits][:, :, None]

    @cached_property
    def _order(self) -> np.ndarray:
        """Shuffled, so that any first few are a random sample, as sequential stopping needs."""
        return np.append(0, 1 + np.random.default_rng(self._key).permutation(self.count - 1))

    @cached_property
    def _arrangements(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """Each set of blocks with every way to label it, the observed way first."""
        found = []
        for blocks in (each for rows in self.exchanges.shuffled for each in rows):
            observed = self.observed[blocks[:, 0]]
            ways = np.array(list(_orderings(observed)))
            found.append((blocks, ways[np.argsort((ways != observed).any(axis=1), kind="stable")]))
        return found


def _orderings(labels: np.ndarray) -> Iterator[np.ndarray]:
    """Every distinct order of these labels."""
    others = labels[labels != labels[0]]
    for rest in _orderings(others) if len(others) else [others]:
        for places in combinations(range(len(labels)), len(others)):
            ordering = np.full_like(labels, labels[0])
            ordering[list(places)] = rest
            yield ordering


class RestrictedLabellings(Labellings):
    """One group against the rest, or for a trend the variable's centred values."""

    is_restricted = True

    def __init__(self, relabellings: Relabellings, group: int = 0):
        self._relabellings, self._group = relabellings, group
        self.exchanges, self.total = relabellings.exchanges, relabellings.exchanges.count
        self.exhaustive, self.count = relabellings.exhaustive, relabellings.count
        self.is_trend, n = relabellings.exchanges.is_trend, len(relabellings.observed)
        self.observed = self._as_contrast(relabellings.observed)
        self.n1 = n // 2 if self.is_trend else int(self.observed.sum())
        self.n2 = n - self.n1
        if self.is_trend:
            self.expected = np.zeros(n)
        elif np.ptp(shares := relabellings.exchanges.expected(self.observed)) > 1e-9:
            self.expected = shares

    def batch(self, start: int, stop: int) -> np.ndarray:
        return self._as_contrast(self._relabellings.batch(start, stop))

    def _as_contrast(self, labels: np.ndarray) -> np.ndarray:
        return labels if self.is_trend else labels == self._group
