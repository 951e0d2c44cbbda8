"""Tables that describe samples, as text indexed by id."""

from collections import Counter
from collections.abc import Sequence

import pandas as pd

from ract_lib.readers import cells
from ract_lib.readers.columns import SAMPLE_IDS
from ract_lib.readers.labels import require_unique
from ract_lib.readers.table import Table


def id_column(table: Table, stated: str | None) -> int:
    """Find the column of sample ids: the best-named one without repeats, or else the first."""
    if stated is not None:
        return table.require(stated)
    named = [column for name in SAMPLE_IDS if (column := table.find(name)) is not None]
    unique = [column for column in named if _is_unique(table.column(column))]
    # A first column called `sample` that repeats is an error, not a reason to look further.
    if named and (named[0] == 0 or not unique):
        return named[0]
    if has_row_numbers(table):
        return unique[0] if unique else int(1 in table.text_columns and _is_unique(table.column(1)))
    return unique[0] if unique and table.header[0] else 0


def has_row_numbers(table: Table) -> bool:
    """Tell whether the first column is the unnamed counter that pandas and R write."""
    if table.keys[0] not in ("", "x", "unnamed0", "index") or len(table.header) < 2:
        return False
    numbers = table.column(0)
    return all(n.isdecimal() and n == str(int(n)) for n in numbers)


def described(table: Table, ids: Sequence[str], columns: Sequence[int]) -> pd.DataFrame:
    """Return `columns` as a `SampleSheet.table`, with numbers spelt as Python reads them."""
    columns = [n for n in columns if table.header[n]]
    names = [table.header[n] for n in columns]
    require_unique(names, "column", table.path, lambda n: table.place(None, columns[n]))
    frame = table.text(columns)
    _respell_numbers(frame, table)
    frame.index = pd.Index(ids)
    frame.attrs["lines"] = dict(zip(ids, table.lines, strict=True))
    return frame


def plain_sheet(table: Table, column: int) -> pd.DataFrame:
    ids = table.column(column)
    require_unique(ids, "sample id", table.path, lambda row: table.place(row, column))
    return described(table, ids, [n for n in range(len(table.header)) if n != column])


def _is_unique(labels: list[str]) -> bool:
    return all(labels) and max(Counter(labels).values(), default=1) == 1


def _respell_numbers(frame: pd.DataFrame, table: Table) -> None:
    for name in frame.columns:
        filled = frame[name].dropna().tolist()
        if not any("," in cell or "\u2212" in cell for cell in filled):
            continue
        mark = table.decimal or cells.decimal_evidence(filled)[0]
        mark = mark or ("," if table.delimiter == ";" else ".")
        if all(cells.is_number(cell, mark) for cell in filled):
            respelt = [cell and cells.with_decimal_point(cell, mark) for cell in frame[name]]
            frame[name] = pd.Series(respelt, frame.index, dtype=object)
