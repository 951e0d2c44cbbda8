"""Read a cohort's subjects, strata and trend variable, and work out what each test can use."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd

from ract_lib.cohorts import selection
from ract_lib.cohorts.design import as_numbers
from ract_lib.cohorts.grouping import ROWS_FOR_EVERY_METHOD
from ract_lib.cohorts.labels import as_levels
from ract_lib.cohorts.ledger import Ledger
from ract_lib.cohorts.prepared import Plan
from ract_lib.cohorts.roster import Roster
from ract_lib.config.cohort import Preparation
from ract_lib.errors import InputError
from ract_lib.stats.design import Design
from ract_lib.stats.layout import Layout
from ract_lib.stats.shapes import ONE_GROUP
from ract_lib.stats.trend import require_two_values
from ract_lib.wording import counted, listed

_LARGE_SHARE = 0.2  # of a test's samples, set aside


def read_design(roster: Roster, settings: Preparation, ledger: Ledger) -> pd.DataFrame:
    """The columns `subjects`, `strata` and `variable`, as far as the settings name them."""
    table, design = pd.DataFrame(index=roster.table.index), settings.design
    if design.subject:
        cells = selection.subjects(roster, design.subject, settings.select, ledger)
        table["subjects"] = complete_labels(cells, "subject id", roster, ledger)
    if parts := read_strata(roster, settings, ledger):
        table["strata"] = [", ".join(labels) for labels in zip(*parts, strict=True)]
    if settings.trend:
        name = settings.trend.column
        cells = roster.column(name, "trend.column", ledger)
        codes = settings.missing.covariate_codes
        cells = cells.mask(pd.to_numeric(cells, errors="coerce").isin(codes))
        if (numbers := as_numbers(cells, roster, Ledger(), "trend's variable")) is None:
            example = cells.dropna().iloc[0]
            raise roster.error(f"a trend needs numbers, not labels such as '{example}'", name)
        try:
            require_two_values(numbers.to_numpy(), "the trend's variable")
        except InputError as error:
            raise roster.error(str(error), name) from None
        table["variable"] = numbers
    return table


def read_strata(roster: Roster, settings: Preparation, ledger: Ledger) -> list[pd.Series]:
    names = settings.design.strata or ()
    columns = (roster.column(name, "design.strata", ledger) for name in names)
    return [complete_labels(cells, "stratum", roster, ledger) for cells in columns]


def complete_labels(cells: pd.Series, what: str, roster: Roster, ledger: Ledger) -> pd.Series:
    return require_complete(as_levels(cells, ledger).rename(cells.name), what, roster)


def require_complete(cells: pd.Series, what: str, roster: Roster) -> pd.Series:
    if len(lacking := cells.index[cells.isna()]):
        more = f", as it is for {len(lacking) - 1:,} more" * (len(lacking) > 1)
        raise roster.error(
            f"the {what} is missing{more}; fill it in, or leave the sample out with "
            "select.exclude_ids",
            str(cells.name),
            lacking[0],
        )
    return cells


class Planner:
    """`main` lays out the test of all groups, or the trend of a cohort that has only one."""

    def __init__(
        self, design: Design, settings: Preparation, matrix: str, roster: Roster, ledger: Ledger
    ):
        self._design, self._settings, self._ledger = design, settings, ledger
        self._ids, self._roster = roster.table.index, roster
        self._layout = partial(Layout, design, settings.adjustment, matrix)
        groups = range(len(design.group_names))
        self.main = self._required(groups if len(groups) > 1 else None)

    def plans(self, comparisons: Sequence[tuple[str, str]]) -> tuple[Plan, ...]:
        """Of each test that can be made. What they set aside goes into the ledger."""
        design, names = self._design, list(self._design.group_names)
        layouts = {"omnibus": self.main} if len(names) > 2 else {}
        if design.variable is not None:
            layouts["trend"] = self._required(None) if len(names) > 1 else self.main
        tests = list(layouts.items())
        if design.is_restricted:
            tests += [("pair", layout) for layout in self._pairs(comparisons)]
        self._account(tests)
        return tuple(
            Plan(
                kind,
                () if layout.is_trend else tuple(names[at] for at in layout.among),
                tuple(layout.samples),
                tuple(layout.sizes),
                tuple(layout.subjects),
                layout.exchanges.smallest_pvalue,
            )
            for kind, layout in tests
        )

    def _required(self, among: Sequence[int] | None) -> Layout:
        settings = self._settings
        try:
            layout = self._layout(among)
            layout.require_testable()
        except InputError as error:
            column = next(iter(settings.design.strata or ()), None)
            column = settings.trend.column if settings.trend and among is None else column
            raise self._roster.error(str(error), column) from None
        return layout

    def _pairs(self, comparisons: Sequence[tuple[str, str]]) -> list[Layout]:
        names, layouts, lost = list(self._design.group_names), [], []
        for pair in comparisons:
            layout = self._layout([*map(names.index, pair)])
            is_ample = len(names) == 2 or min(layout.sizes) >= ROWS_FOR_EVERY_METHOD
            if layout.is_testable and is_ample:
                layouts.append(layout)
            else:
                lost.append(" against ".join(pair))
        if lost:
            self._ledger.warn(
                f"{counted(len(lost), 'pair')} of groups cannot be tested, as too few of their "
                f"samples share a stratum or a kind of subject: {listed(lost)}."
            )
        return layouts

    def _account(self, tests: list[tuple[str, Layout]]) -> None:
        """What the main test sets aside counts as dropped. The others' losses are listed apart."""
        main, extra = self.main, defaultdict(list)
        used = np.any([layout.used for _, layout in tests], axis=0)
        for kind, layout in tests:
            names = (self._design.group_names[at] for at in layout.among)
            test = "the trend" if kind == "trend" else " against ".join(names)
            for sample, reason in layout.set_aside.items():
                if sample not in main.set_aside:
                    extra[sample, reason].append(test)
        for sample, reason in sorted(main.set_aside.items()):
            but = "; another test uses it" * bool(used[sample])
            self._ledger.drop("sample", [self._ids[sample]], reason + but)
        for (sample, reason), own in sorted(extra.items()):
            self._ledger.drop("set_aside", [self._ids[sample]], f"{reason} (in {listed(own, 3)})")
        self._warn_of_losses(main, "")
        for kind, layout in tests:
            if kind == "trend" and layout is not main:
                self._warn_of_losses(layout, " for the trend")

    def _warn_of_losses(self, layout: Layout, test: str) -> None:
        reasons, strata = Counter(layout.set_aside.values()), self._design.strata
        alone = [at for at, reason in layout.set_aside.items() if reason.endswith(ONE_GROUP)]
        if alone and strata is not None:
            self._ledger.warn(
                "Strata that hold one group only cannot show a difference, so "
                f"their samples were set aside: {listed(np.unique(strata[alone]))}."
            )
        lost = reasons.total() - len(alone)
        if lost > _LARGE_SHARE * (reasons.total() + sum(layout.samples)):
            reason = next(why for why, _ in reasons.most_common() if not why.endswith(ONE_GROUP))
            self._ledger.warn(
                f"The design sets aside {counted(lost, 'sample')}{test}, and leaves "
                f"{sum(layout.samples):,}. The commonest reason: {reason}."
            )
