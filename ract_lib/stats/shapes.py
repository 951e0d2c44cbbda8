"""Sort subjects into classes of one shape, within which they can be fitted and relabelled.

Nothing here sees the features, so no choice that it makes can bias a test.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from ract_lib.stats.design import Design

Subject = list[list[int]]  # its samples in each of its groups
Cell = np.ndarray  # the subjects that share a fit, by their groups, by their samples

ONE_GROUP = "holds one group only"
_UNEQUAL = "its subject has more rows in this group than in another, and only equal numbers swap"
_SPANS = "its subject spans strata, and no label may cross them"
_RARE_SIZE = "too few subjects have as many rows as its own, which kept its first ones"
_RARE_GROUPS = "too few subjects are in the same groups as its own, which was kept in fewer"


class Shape(NamedTuple):
    groups: tuple[int, ...]  # empty for a subject in one group, which may move to any other
    strata: tuple[int, ...]  # of its samples in each group, in order

    @property
    def size(self) -> tuple[int, int]:
        return len(self.groups), len(self.strata)


class Classes:
    """`cells` lists each class's cells, and `set_aside` says why other samples are in none."""

    def __init__(
        self, design: Design, samples: np.ndarray, is_trend: bool, fitted: Callable[[Cell], int]
    ):
        self._design, self._is_trend, self._fitted = design, is_trend, fitted
        self._groups = design.groups.tolist()
        self._group_sizes = Counter(design.groups[samples].tolist())
        self._strata = strata = design.stratum_numbers.tolist()
        self._groups_in = Counter(at for at, _ in {(strata[i], self._groups[i]) for i in samples})
        self.cells: list[list[Cell]] = []
        self.set_aside: dict[int, str] = {}
        self._samples_of: dict[int, list[int]] = defaultdict(list)
        self._waiting: dict[Shape, list[Subject]] = defaultdict(list)
        for subject in map(self._balanced, self._subjects(samples)):
            self._waiting[self._shape(subject)].append(subject)
        while self._waiting:
            self._settle(max(self._waiting, key=lambda shape: (shape.size, shape)))

    def _subjects(self, samples: np.ndarray) -> Iterator[Subject]:
        design = self._design
        owners = design.subject_numbers.tolist()
        order = design.variable if self._is_trend else range(len(self._groups))
        assert order is not None
        found: dict[int, dict[int, list[int]]] = defaultdict(lambda: defaultdict(list))
        for sample in samples.tolist():
            found[owners[sample]][self._groups[sample]].append(sample)
            self._samples_of[owners[sample]].append(sample)
        for blocks in found.values():
            yield [
                sorted(blocks[group], key=lambda sample: (self._strata[sample], order[sample]))
                for group in sorted(blocks)
            ]

    def _shape(self, subject: Subject) -> Shape:
        groups = tuple(self._groups[block[0]] for block in subject)
        return Shape(groups * (len(groups) > 1), tuple(self._strata[i] for i in subject[0]))

    def _balanced(self, subject: Subject) -> Subject:
        """Blocks must match to swap. Rows of one block may be more alike than rows of two."""
        if len(subject) == 1:
            return subject
        counts = [Counter(self._strata[i] for i in block) for block in subject]
        if not any(all(stratum in each for each in counts) for stratum in counts[0]):
            reach = Counter(stratum for each in counts for stratum in each)
            best = max(sorted(reach), key=reach.__getitem__)
            inside = [[i for i in block if self._strata[i] == best] for block in subject]
            return self._balanced(self._kept(subject, list(filter(None, inside)), _SPANS))
        common = counts[0]
        for each in counts:
            common = common & each
        kept = [self._first(block, common.elements()) for block in subject]
        within = [[i for i in block if self._strata[i] in common] for block in subject]
        return self._kept(self._kept(subject, within, _SPANS), kept, _UNEQUAL)

    def _settle(self, shape: Shape) -> None:
        """Keep the class, or cut its subjects down to a shape in which they are worth more."""
        members = self._waiting.pop(shape)
        worth, smaller = self._worth(members), self._smaller(shape)
        # Subjects that can be relabelled within themselves are never split up.
        rivals = [other for other in smaller if other.groups == shape.groups]
        if not worth or any(self._gain(members, other) > worth for other in rivals):
            stranded, smaller = members, rivals if worth else smaller
        else:
            cells = [cell for cell in self._cells(members) if self._spare(cell)]
            self.cells.append(cells)
            placed = {self._groups[cell[0, 0, 0]] for cell in cells}
            stranded = [each for each in members if self._groups[each[0][0]] not in placed]
        if stranded and smaller:
            best = max(smaller, key=lambda other: (self._gain(stranded, other), other.size))
            reason = _RARE_SIZE if best.groups == shape.groups else _RARE_GROUPS
            reason = _SPANS if set(best.strata) != set(shape.strata) else reason
            cut = (self._kept(each, self._cut(each, best), reason) for each in stranded)
            self._waiting[best] = sorted([*self._waiting.get(best, ()), *cut])
        elif stranded:
            for cell in self._cells(stranded):
                reason = self._why_stranded(cell)
                for owner in self._design.subject_numbers[cell[:, 0, 0]].tolist():
                    self.set_aside |= dict.fromkeys(self._samples_of[owner], reason)

    def _smaller(self, shape: Shape) -> list[Shape]:
        """The waiting shapes that this one contains, and those with one row or group less."""
        strata = Counter(shape.strata)
        found = {
            other
            for other in self._waiting
            if set(other.groups) <= set(shape.groups) and Counter(other.strata) <= strata
        }
        if len(shape.strata) > 1:
            found.add(shape._replace(strata=shape.strata[:-1]))
        elif shape.groups:
            largest = max(shape.groups, key=self._group_sizes.__getitem__)
            groups = tuple(group for group in shape.groups if group != largest)
            found.add(shape._replace(groups=groups * (len(groups) > 1)))
        return sorted(found)

    def _cut(self, subject: Subject, shape: Shape) -> Subject:
        blocks = [block for block in subject if self._groups[block[0]] in shape.groups]
        blocks = blocks or [min(subject, key=lambda b: self._group_sizes[self._groups[b[0]]])]
        return [self._first(block, shape.strata) for block in blocks]

    def _first(self, block: list[int], strata: Iterable[int]) -> list[int]:
        wanted, kept = Counter(strata), []
        for sample in block:
            wanted[self._strata[sample]] -= 1
            if wanted[self._strata[sample]] >= 0:
                kept.append(sample)
        return kept

    def _kept(self, subject: Subject, kept: Subject, reason: str) -> Subject:
        lost = {i for block in subject for i in block} - {i for block in kept for i in block}
        self.set_aside |= dict.fromkeys(lost, reason)
        return kept

    def _gain(self, members: list[Subject], shape: Shape) -> float:
        there = self._waiting.get(shape, [])
        joined = there + [self._cut(subject, shape) for subject in members]
        return self._worth(joined) - self._worth(there)

    def _worth(self, members: list[Subject]) -> float:
        """Roughly the precision that a class adds to the test, in rows."""
        cells = self._cells(members)
        spare = np.array([self._spare(cell) for cell in cells])
        if not spare.any():
            return 0.0
        _, blocks, size = cells[0].shape
        if self._is_trend:
            assert self._design.variable is not None
            return size * (spare[0] - 1) * bool(np.ptp(self._design.variable[cells[0]]))
        if blocks > 1:
            return size * spare[0] * (blocks - 1)
        return size * (spare.sum() - (spare**2).sum() / spare.sum())

    def _cells(self, members: list[Subject]) -> list[Cell]:
        by_group = defaultdict(list)
        for subject in members:
            by_group[self._groups[subject[0][0]]].append(subject)
        return [np.array(by_group[group]) for group in sorted(by_group)]

    def _spare(self, cell: Cell) -> int:
        return max(len(cell) - self._fitted(cell), 0)

    def _why_stranded(self, cell: Cell) -> str:
        design, samples = self._design, cell[:, 0, 0]
        stratum = "" if design.strata is None else f"the stratum '{design.strata[samples[0]]}'"
        place = stratum and f" in {stratum}"
        if self._is_trend:
            assert design.variable is not None
            if len(samples) > 1 and not np.ptp(design.variable[samples]):
                return f"the variable has one value{place}"
        elif place and self._groups_in[self._strata[samples[0]]] == 1:
            return f"{stratum} {ONE_GROUP}"
        elif self._spare(cell):
            who = "samples" if design.subjects is None else "unpaired subjects"
            return f"other groups have too few {who}{place} to exchange it with"
        return f"too few subjects of its kind{place} for the fit"
