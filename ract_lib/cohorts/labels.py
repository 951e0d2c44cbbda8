"""Column names and category values, matched regardless of case and stray spaces."""

import re

import pandas as pd

from ract_lib.cohorts.ledger import Ledger
from ract_lib.wording import fold, listed

_SEX_COLUMN = re.compile(r"(^|[ ._])(sex|gender)($|[ ._])")
_SEXES = {"m": "male", "man": "male", "f": "female", "woman": "female"}
_UNKNOWN_SEX = {"unknown", "not reported", "unspecified"}
_WHOLE_NUMBER = re.compile(r"(-?\d+)\.0+")


def level_key(value: str, column: str) -> str:
    """What two spellings of one level of `column` have in common."""
    key = fold(value)
    if whole := _WHOLE_NUMBER.fullmatch(key):
        return whole[1]
    return _SEXES.get(key, key) if _is_sex(column) else key


def level_keys(cells: pd.Series) -> pd.Series:
    column = str(cells.name)
    return cells.map({cell: level_key(cell, column) for cell in cells.dropna().unique()})


def as_levels(cells: pd.Series, ledger: Ledger) -> pd.Series:
    """Give each level of a column its commonest spelling. An unknown sex is missing."""
    column = str(cells.name)
    counts = cells.value_counts()
    spellings: dict[str, list[str]] = {}
    for cell in sorted(counts.index, key=lambda cell: (-counts[cell], cell)):
        spellings.setdefault(level_key(cell, column), []).append(cell)
    chosen: dict[str, str] = {}
    for key, variants in spellings.items():
        if _is_sex(column) and key in _UNKNOWN_SEX:
            ledger.note(f"In column '{column}', {listed(variants)} was read as missing.")
            continue
        if len(variants) > 1:
            ledger.note(f"In column '{column}', {listed(variants)} were read as one level.")
        chosen |= dict.fromkeys(variants, " ".join(variants[0].split()))
    return cells.map(chosen)


def _is_sex(column: str) -> bool:
    return _SEX_COLUMN.search(fold(column)) is not None
