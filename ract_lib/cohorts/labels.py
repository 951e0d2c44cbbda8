"""Column names and category values, matched regardless of case and stray spaces."""

import pandas as pd

from ract_lib.cohorts.ledger import Ledger
from ract_lib.readers.samples.conditions import is_sex, level_key, level_keys
from ract_lib.wording import listed

__all__ = ["as_levels", "level_key", "level_keys"]

_UNKNOWN_SEX = {"unknown", "not reported", "unspecified"}


def as_levels(cells: pd.Series, ledger: Ledger) -> pd.Series:
    """Give each level of a column its commonest spelling. An unknown sex is missing."""
    column = str(cells.name)
    counts = cells.value_counts()
    spellings: dict[str, list[str]] = {}
    for cell in sorted(counts.index, key=lambda cell: (-counts[cell], cell)):
        spellings.setdefault(level_key(cell, column), []).append(cell)
    chosen: dict[str, str] = {}
    for key, variants in spellings.items():
        if is_sex(column) and key in _UNKNOWN_SEX:
            ledger.note(f"In column '{column}', {listed(variants)} was read as missing.")
            continue
        if len(variants) > 1:
            ledger.note(f"In column '{column}', {listed(variants)} were read as one level.")
        chosen |= dict.fromkeys(variants, " ".join(variants[0].split()))
    return cells.map(chosen)
