"""The points of a power grid, and the subsamples of adjusted rows that each one draws."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ract_lib.cohorts.prepared import Outline, PreparedCohort
from ract_lib.config.testing import Power
from ract_lib.records import Notice
from ract_lib.stats.analysis import Comparison
from ract_lib.stats.exchanges import Exchanges
from ract_lib.stats.layout import Adjusted, Layout
from ract_lib.stats.options import TestOptions, whitens

OVERALL = {"omnibus": "all groups at once", "trend": "the trend"}


@dataclass(frozen=True)
class Cell:
    """One point of the power grid. Under the null, both subsamples come from one group."""

    group1: str
    group2: str
    size: int
    overall: str = ""  # one of OVERALL, in place of two groups

    @property
    def hypothesis(self) -> str:
        return self.overall or ("null" if self.group1 == self.group2 else "alternative")

    @property
    def key(self) -> tuple[str, str, str, int]:
        return self.group1, self.group2, self.hypothesis, self.size

    def draw(
        self, rows: dict[str, np.ndarray], rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """Of independent rows."""
        if self.hypothesis == "null":
            both = rng.choice(rows[self.group1], 2 * self.size, replace=False)
            return both[: self.size], both[self.size :]
        return (
            rng.choice(rows[self.group1], self.size, replace=False),
            rng.choice(rows[self.group2], self.size, replace=False),
        )


def power_grid(power: Power, outline: Outline) -> tuple[list[Cell], list[Notice]]:
    """The cells that the groups can supply, and a notice for those that they cannot."""
    groups = list(outline.group_sizes)
    offers = []  # groups, overall test, what it is called, who is scarce, how many they are, draws
    for plan in (*outline.pairs.values(), *filter(None, map(outline.plan_of, OVERALL))):
        fewest = min(plan.subjects)
        if plan.kind == "trend":
            offers.append((("", ""), "trend", "Power for the trend", "it", fewest, len(groups)))
            continue
        scarce, is_pair = plan.groups[plan.subjects.index(fewest)], plan.kind == "pair"
        what = f"Power for {OVERALL.get(plan.kind) or ' against '.join(plan.groups)}"
        pair = (plan.groups[0], plan.groups[1]) if is_pair else ("", "")
        offers.append((pair, "" if is_pair else plan.kind, what, scarce, fewest, 1))
    if power.check_null and len(groups) > 1:
        plan = outline.plan_of("omnibus") or next(iter(outline.pairs.values()))
        available = dict(zip(plan.groups, plan.subjects, strict=True))
        largest = max(groups, key=available.__getitem__)
        offers.append(((largest, largest), "", "The null check", largest, available[largest], 2))
    cells, notices = [], []
    for pair, overall, what, scarce, count, draws in offers:
        cells += [Cell(*pair, size, overall) for size in power.sizes if size * draws <= count]
        if skipped := [str(size) for size in power.sizes if size * draws > count]:
            need = ", and it needs two disjoint subsamples" * (what == "The null check")
            notices.append(
                Notice(
                    f"{what} skips size {', '.join(skipped)}: {scarce} has only {count} "
                    f"{'subjects' if outline.is_restricted else 'rows'} after adjustment{need}."
                )
            )
    return cells, notices


class Subsamples:
    """A cohort is adjusted once for each test, as a whole; subsamples take whole subjects."""

    def __init__(self, cohort: PreparedCohort, options: TestOptions, methods: Sequence[str]):
        self._cohort, self._options, self._whitens = cohort, options, whitens(methods)
        (self._features,) = cohort.outline.sets
        columns = list(self._features.columns)
        self._rows = {name: group.adjusted[:, columns] for name, group in cohort.groups.items()}
        self._adjusted: dict[tuple[str, ...], tuple[Adjusted, Layout]] = {}

    def comparison(
        self, cell: Cell, rng: np.random.Generator, options: TestOptions | None = None
    ) -> Comparison:
        options = self.allowed(cell, options or self._options)
        if not (cell.overall or self._cohort.outline.is_restricted):
            return Comparison(*cell.draw(self._rows, rng), options, rng)
        rows, exchanges = self.draw(cell, rng)
        return Comparison.under(exchanges, rows, options, rng)

    def allowed(self, cell: Cell, options: TestOptions) -> TestOptions:
        """A subsample is whitened only if the whole cohort is, so that the curve is of its test."""
        return replace(options, only_ract=self._whitens and self._whole(cell)[0].options.only_ract)

    def draw(self, cell: Cell, rng: np.random.Generator) -> tuple[np.ndarray, Exchanges]:
        """A trend takes as many subjects as all the groups would."""
        everyone = tuple(self._cohort.groups)
        (rows, _, _), layout = self._whole(cell)
        exchanges = layout.exchanges
        if cell.hypothesis == "null":
            exchanges = exchanges.split(everyone.index(cell.group1), rng)
        drawn, exchanges = exchanges.subsample(
            cell.size * (len(everyone) if layout.is_trend else 1), rng
        )
        return rows[drawn], exchanges

    def _whole(self, cell: Cell) -> tuple[Adjusted, Layout]:
        everyone = tuple(self._cohort.groups)
        groups = {"alternative": cell.key[:2], "trend": ()}.get(cell.hypothesis, everyone)
        if groups not in self._adjusted:
            layout, rows = self._cohort.layout(groups), self._cohort.sample_rows(self._features)
            self._adjusted[groups] = layout.ready(rows, self._options), layout
        return self._adjusted[groups]
