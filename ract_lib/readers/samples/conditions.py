"""The rules of `select.where` and `select.exclude`, which may also choose among an id's rows."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import compress
from typing import Literal

import numpy as np
import pandas as pd

from ract_lib.config.selection import Range, Selection
from ract_lib.errors import InputError
from ract_lib.readers.samples.ids import IdPool
from ract_lib.readers.samples.sheets import described
from ract_lib.readers.tabular import Table
from ract_lib.records import Notice
from ract_lib.wording import counted, fold, suggest

_SEX_COLUMN = re.compile(r"(^|[ ._])(sex|gender)($|[ ._])")
_SESSION_COLUMN = re.compile(r"ses(sion)?([\W_]?id)?", re.IGNORECASE)
_SEXES = {"m": "male", "man": "male", "f": "female", "woman": "female"}
_WHOLE_NUMBER = re.compile(r"(-?\d+)\.0+")


def is_sex(column: str) -> bool:
    return _SEX_COLUMN.search(fold(column)) is not None


def level_key(value: str, column: str) -> str:
    """What two spellings of one level of `column` have in common."""
    key = fold(value)
    if whole := _WHOLE_NUMBER.fullmatch(key):
        return whole[1]
    if _SESSION_COLUMN.fullmatch(column):  # BIDS writes 1 as 01 or ses-01
        return re.sub(r"^(ses-)?(0+(?=\d+$))?", "", key)
    return _SEXES.get(key, key) if is_sex(column) else key


def level_keys(cells: pd.Series) -> pd.Series:
    column = str(cells.name)
    return cells.map({cell: level_key(cell, column) for cell in cells.dropna().unique()})


@dataclass(frozen=True)
class Condition:
    kind: Literal["where", "exclude", "sample_types"]
    column: str
    values: list[str] | Range

    @property
    def key(self) -> str:
        return f"select.{self.kind}"

    def reason(self, column: object) -> str:
        if self.kind == "exclude":
            return f"excluded by {column}"
        wanted = self.values if isinstance(self.values, Range) else " or ".join(self.values)
        return f"{column} is not {wanted}"

    def keeps(self, cells: pd.Series, error: Callable[..., InputError]) -> pd.Series:
        """Tell which cells pass. `error` takes a cause and the label of the cell at fault."""
        if isinstance(self.values, Range):
            numbers = pd.to_numeric(cells, errors="coerce").astype(float)
            if (is_text := cells.notna() & numbers.isna()).any():
                cause = f"'{cells[is_text.idxmax()]}' is no number, which {self.key} needs"
                raise error(cause, is_text.idxmax())
            named = numbers.map(self.values.holds).astype(bool)
        else:
            named = level_keys(cells).isin([level_key(v, str(cells.name)) for v in self.values])
        return named != (self.kind == "exclude")

    def absent(self, cells: pd.Series) -> list[str]:
        """Return the values that no cell holds, which are probably misspelt."""
        present = set(level_keys(cells))
        values = [] if isinstance(self.values, Range) else self.values
        return [value for value in values if level_key(value, str(cells.name)) not in present]

    def misspelt(self, value: str, cells: pd.Series) -> str:
        hint = suggest(value, sorted(cells.dropna().unique()))
        if value.startswith(("<", ">")):
            hint = "write a threshold as {min: 18}, or with max, above or below"
        return f"no sample has '{value}', which {self.key} names; {hint}"

    def spent(self, value: str) -> Notice:
        """Record that `value` occurred, though reading has left out the rows that had it."""
        return Notice(f"Rows whose {self.column} is '{value}' were left out by {self.key}.")


def conditions(select: Selection) -> list[Condition]:
    return [
        *(Condition("where", *rule) for rule in select.where.items()),
        *(Condition("exclude", *rule) for rule in select.exclude.items()),
    ]


def unwanted_ids(table: Table, ids: Sequence[str], select: Selection) -> set[str]:
    """Return the ids that `select` is sure to drop, whose repeats therefore do no harm."""
    unwanted = IdPool(select.exclude_ids or ()).among(ids)
    for rule in conditions(select):
        if (at := table.find(rule.column)) is not None:
            with suppress(InputError):  # a fault matters only if its row is joined
                keep = rule.keeps(described(table, None, [at]).iloc[:, 0], InputError)
                # If none passes, the rule is for the other file's column of this name.
                unwanted |= set(ids) - set(compress(ids, keep)) if keep.any() else set()
    return unwanted


def choose_rows(
    table: Table, ids: Sequence[str], select: Selection
) -> tuple[np.ndarray, list[Notice]]:
    """Apply the rules on columns in which an id's rows differ, as they do in their session.

    Returns why each row is left out, or "" if it stays.
    """
    reasons, notices, applied = np.full(len(ids), "", object), [], []
    for rule in conditions(select):
        if (at := table.find(rule.column)) is None:
            continue
        cells = described(table, None, [at]).iloc[:, 0]
        if level_keys(cells).groupby(np.array(ids, object)).nunique().le(1).all():
            continue
        keep = rule.keeps(cells, lambda cause, row, at=at: table.error(cause, row, at)).to_numpy()
        if not keep.any():
            causes = (rule.misspelt(value, cells) for value in rule.absent(cells))
            raise table.error(next(causes, f"{rule.key} leaves no row"), None, at)
        reasons[~keep & (reasons == "")] = rule.reason(cells.name)
        applied.append((rule, cells))
    for rule, cells in applied:
        if count := int((reasons == rule.reason(cells.name)).sum()):
            text = f"{table.path.name} has several rows for an id; {rule.key} left out"
            notices.append(Notice(f"{text} {counted(count, 'row')} ({rule.reason(cells.name)})."))
        gone = set(rule.absent(cells[reasons == ""])) - set(rule.absent(cells))
        notices += map(rule.spent, sorted(gone))
    return reasons, notices
