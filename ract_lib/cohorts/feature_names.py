"""Choose features by name: the usual names that are none, and the user's own lists."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from fnmatch import translate

import numpy as np

from ract_lib.cohorts.genes import FeatureIndex
from ract_lib.cohorts.ledger import Ledger
from ract_lib.cohorts.screening.names import TOTAL, non_features
from ract_lib.config.cohort import FeatureFilter
from ract_lib.errors import InputError
from ract_lib.records import FeatureTable
from ract_lib.wording import fold, listed, suggest

NOT_INCLUDED = "not in filter.include"


@dataclass(frozen=True)
class ByName:
    """Each field holds columns of the table."""

    reasons: dict[int, str]  # why each is left out
    library: np.ndarray  # those that count towards a library size
    asked_for: frozenset[int]  # named in full by `filter.include`


def choose_by_name(
    table: FeatureTable, index: FeatureIndex, rule: FeatureFilter, ledger: Ledger
) -> ByName:
    columns = range(len(index.labels))
    gone = [item.name for item in table.dropped if item.kind == "feature"]
    gone += [] if table.samples is None else list(table.samples.columns)
    included, asked_for = _matching(rule.include or [], index, gone, "filter.include")
    excluded, _ = _matching(rule.exclude or [], index, gone, "filter.exclude")

    usual = non_features(index)
    if len(columns) - len(usual) < 2:  # a table of nothing but totals is meant to be tested
        usual = {column: reason for column, reason in usual.items() if reason != TOTAL}
    reasons = {column: reason for column, reason in usual.items() if column not in asked_for}
    unasked = [c for c in reasons if c not in excluded and (c in included or not rule.include)]
    if names := [index.labels[column] for column in unasked]:
        ledger.note(
            f"By their names these are not features, and were set aside: {listed(names, 20)}. "
            f'filter: {{include: ["*", "{names[0]}"]}} brings one back.'
        )
    reasons |= dict.fromkeys(excluded, "named in filter.exclude")
    library = np.array([column for column in columns if column not in reasons], dtype=int)
    if rule.include:
        reasons |= {c: NOT_INCLUDED for c in library.tolist() if c not in included}
    return ByName(reasons, library, frozenset(asked_for))


def _matching(
    entries: Sequence[str], index: FeatureIndex, gone: Sequence[str], key: str
) -> tuple[set[int], set[int]]:
    """The columns that any entry matches, by label or symbol, and those that one names in full."""
    if not entries:
        return set(), set()
    by_name: dict[str, list[int]] = {}
    for column, names in enumerate(zip(index.labels, index.symbols, strict=True)):
        for name in filter(None, {*names, index.name(column)}):
            by_name.setdefault(fold(name), []).append(column)
    matched, in_full = set(), set()
    for entry in entries:
        # Only * and ? are special: tracts and units have brackets in their names.
        fits = re.compile(translate(fold(entry).replace("[", "[[]"))).match
        if found := by_name.get(fold(entry)):
            in_full.update(found)
        elif found := [column for name in filter(fits, by_name) for column in by_name[name]]:
            matched.update(found)
        elif not any(fits(fold(name)) for name in gone):
            hint = suggest(entry, index.labels)
            raise InputError(f"no feature matches '{entry}'; {hint}", place=key)
        elif key == "filter.include":
            raise InputError(
                f"'{entry}' was read as a total or as describing the samples, and cannot be "
                "tested under that name; rename it in the table",
                place=key,
            )
    return matched | in_full, in_full
