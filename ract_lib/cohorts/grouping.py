"""Assign samples to groups, and groups to comparisons."""

from itertools import combinations

import pandas as pd

from ract_lib.cohorts.labels import as_levels, level_key, level_keys
from ract_lib.cohorts.ledger import Ledger
from ract_lib.cohorts.roster import Roster
from ract_lib.config.cohort import Grouping, Preparation
from ract_lib.errors import InputError
from ract_lib.stats.adjustment import MIN_ROWS
from ract_lib.wording import fold, listed, suggest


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
