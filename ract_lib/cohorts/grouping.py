"""Assign samples to groups, and groups to comparisons."""

from collections.abc import Mapping
from itertools import combinations

import pandas as pd

from ract_lib.cohorts.labels import as_levels, level_key, level_keys
from ract_lib.cohorts.ledger import Ledger
from ract_lib.cohorts.roster import Roster
from ract_lib.config.cohort import Grouping, Preparation
from ract_lib.errors import InputError
from ract_lib.stats.adjustment import MIN_ROWS
from ract_lib.wording import counted, fold, listed, suggest

ROWS_FOR_EVERY_METHOD = 4


def is_ungrouped(selected: Roster, settings: Preparation) -> bool:
    """A trend needs no groups, and has none unless they are named or GDC's projects are several."""
    if settings.trend is None or settings.group != Grouping():
        return False
    projects = selected.find(settings.group.column)
    return projects is None or projects.nunique() < 2


def choose_levels(
    everyone: Roster, selected: Roster, settings: Preparation, ledger: Ledger
) -> list[str]:
    """The groups' names in order: as the config spells them, or else as the sheet does."""
    if settings.group.column == Grouping().column and everyone.find(settings.group.column) is None:
        raise everyone.error(
            "say which column holds the groups, with group.column (or --group); the samples "
            f"have {listed(everyone.table.columns, 12) or 'no columns: give a sample sheet'}"
        )
    cells = as_levels(everyone.column(settings.group.column, "group.column", ledger), ledger)
    column = str(cells.name)
    if stated := settings.group.levels:
        keys = [level_key(level, column) for level in stated]
        if len(set(keys)) < len(keys):
            raise InputError(f"{listed(stated)} names a group twice", place="group.levels")
        present = set(level_keys(cells))
        for level, key in zip(stated, keys, strict=True):
            if key not in present:
                hint = suggest(level, sorted(cells.dropna().unique()))
                raise everyone.error(f"no sample is in the group '{level}'; {hint}", column)
        return stated
    levels = sorted(cells[selected.table.index].dropna().unique(), key=fold)
    if len(levels) < 2:
        raise everyone.error(
            f"two groups are needed, but the samples have {listed(levels) or 'none'}"
            f"{ledger.losses('sample')}",
            column,
        )
    projects = settings.features.gdc.projects if settings.features.gdc else []
    return list(projects) if sorted(projects) == levels else levels


def assign_groups(
    roster: Roster, name: str, levels: list[str], ledger: Ledger
) -> tuple[Roster, pd.Series]:
    """The samples that are in one of the groups, and each one's group."""
    cells = as_levels(roster.column(name, "group.column", ledger), Ledger())
    column = str(cells.name)
    groups = level_keys(cells).map({level_key(level, column): level for level in levels})
    roster = roster.keep(cells.notna(), f"no value for {column}", ledger)
    roster = roster.keep(groups.notna(), f"{column} is not among the groups compared", ledger)
    return roster, groups[roster.table.index]


def fewest_samples(groups: pd.Series, fitted: Mapping[str, int], rule: Grouping) -> dict[str, int]:
    """What each group needs, given the rows that its fit takes up.

    Among many groups that nobody named, one should not stop a method for all the others.
    """
    sizes = groups.value_counts()
    ample = {level: ROWS_FOR_EVERY_METHOD + terms for level, terms in fitted.items()}
    n_ample = sum(sizes.get(level, 0) >= size for level, size in ample.items())
    if not rule.levels and n_ample >= 2:
        return ample
    return {level: MIN_ROWS + terms for level, terms in fitted.items()}


def without_tiny_groups(
    groups: pd.Series, levels: list[str], fewest: Mapping[str, int], rule: Grouping, ledger: Ledger
) -> tuple[pd.Series, list[str]]:
    """Set aside those that the config does not name, if two others are left to compare."""
    sizes = groups.value_counts().reindex(levels, fill_value=0)
    reference = rule.reference and level_key(rule.reference, rule.column)
    tiny = [
        level
        for level in levels
        if sizes[level] < fewest[level] and level_key(level, rule.column) != reference
    ]
    if rule.levels or not tiny or len(levels) - len(tiny) < 2:
        return groups, levels
    named = ", ".join(f"'{level}' ({counted(sizes[level], 'sample')})" for level in tiny[:20])
    ledger.warn(
        f"{counted(len(tiny), 'group')} too small to compare {'was' if len(tiny) == 1 else 'were'} "
        f"left out: {named}. group.levels chooses the groups."
    )
    is_tiny = groups.isin(tiny)
    ledger.drop("sample", groups.index[is_tiny], "its group is too small")
    return groups[~is_tiny], [level for level in levels if level not in tiny]


def check_sizes(
    roster: Roster, groups: pd.Series, name: str, levels: list[str], ledger: Ledger
) -> None:
    for level in levels:
        members = groups.index[groups == level]
        if len(members) < MIN_ROWS:
            count = f"only one sample, '{members[0]}'" if len(members) else "no samples left"
            raise roster.error(
                f"the group '{level}' has {count}, too few for a covariance; group.levels chooses "
                f"the groups{ledger.losses('sample')}",
                name,
                members[0] if len(members) else None,
            )


def comparisons(levels: list[str], settings: Preparation) -> tuple[tuple[str, str], ...]:
    """All pairs in order, or each other group and then the reference."""
    reference, column = settings.group.reference, settings.group.column
    if reference is None:
        return tuple(combinations(levels, 2))
    for base in levels:
        if level_key(base, column) == level_key(reference, column):
            return tuple((level, base) for level in levels if level != base)
    hint = suggest(reference, levels)
    raise InputError(f"'{reference}' is not one of the groups; {hint}", place="group.reference")
