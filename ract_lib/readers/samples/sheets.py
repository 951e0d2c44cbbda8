"""Tables that describe samples, as text indexed by id."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from ract_lib.errors import InputError
from ract_lib.readers.columns import PATIENT_IDS
from ract_lib.readers.labels import require_unique
from ract_lib.readers.samples.id_columns import by_name
from ract_lib.readers.samples.ids import match_ids
from ract_lib.readers.tabular import Table, cells
from ract_lib.records import Notice
from ract_lib.wording import counted, listed


def id_column(table: Table, stated: str | None) -> int:
    """Find the column of sample ids: the best-named one, or else the first."""
    return by_name(table) if stated is None else table.require(stated)


def has_row_numbers(table: Table) -> bool:
    """Tell whether the first column is the unnamed counter that pandas and R write."""
    if table.keys[0] not in ("", "x", "unnamed0", "index") or len(table.header) < 2:
        return False
    return all(n.isdecimal() and (n[0] != "0" or n == "0") for n in table.column(0))


def unique_ids(table: Table, column: int) -> list[str]:
    ids = table.column(column)
    advice = doubt_of_ids(ids)
    require_unique(ids, "sample id", table.path, lambda row: table.place(row, column), advice)
    return ids


def doubt_of_ids(ids: Sequence[str]) -> str:
    """The end of a message about a repeated id, if most of them repeat."""
    advice = "; if these are not the ids set `id_column`, or for a long table `columns`"
    return advice if len(set(ids)) <= len(ids) / 2 else ""


def described(table: Table, ids: Sequence[str] | None, columns: Sequence[int]) -> pd.DataFrame:
    """Return `columns` as a `SampleSheet.table`, with numbers spelt as Python reads them."""
    columns = [n for n in columns if table.header[n]]
    names = [table.header[n] for n in columns]
    require_unique(names, "column", table.path, lambda n: table.place(None, columns[n]))
    frame = table.text(columns)
    _respell_numbers(frame, table)
    if ids is not None:
        frame.index = pd.Index(ids)
        frame.attrs["lines"] = dict(zip(ids, table.lines, strict=True))
    return frame


def patients_of(samples: pd.DataFrame) -> pd.Series:
    own = {cells.name_key(name): name for name in samples.columns}
    link = next((own[key] for key in PATIENT_IDS if key in own), None)
    return samples.index.to_series() if link is None else samples[link]


def with_patients(
    samples: pd.DataFrame, patients: pd.DataFrame, path: Path
) -> tuple[pd.DataFrame, tuple[Notice, ...]]:
    """Add to each sample its patient's columns. Where both have a column, the sample's stays."""
    own = {cells.name_key(name): name for name in samples.columns}
    owners = patients_of(samples)
    rows, notices = match_ids(owners.dropna().unique(), patients.index)
    if not rows:
        raise InputError(
            f"has no patient in common with the samples: it has {listed(patients.index, 3)}, and "
            f"they have {listed(owners.dropna().unique(), 3) or 'no patient ids'}",
            path,
        )
    added = [name for name in patients.columns if cells.name_key(name) not in own]
    theirs = patients[added].reindex([rows.get(owner) for owner in owners]).astype(object)
    joined = pd.concat(
        [samples, theirs.where(theirs.notna(), None).set_axis(samples.index)], axis=1
    )
    joined.attrs = samples.attrs
    text = f"The patients' columns come from {path.name}"
    if absent := [name for name, owner in owners.items() if owner not in rows]:
        text += f", which has no row for {counted(len(absent), 'sample')} ({listed(absent, 3)})"
    return joined, (*notices, Notice(f"{text}."))


def _respell_numbers(frame: pd.DataFrame, table: Table) -> None:
    marked = ", \u2212" + "." * (table.decimal == "," or table.delimiter == ";")
    numeric = {}
    for name in frame.columns:
        distinct = [cell for cell in frame[name].unique() if cell]
        if any(mark in cell for cell in distinct for mark in marked):
            numbers = list(filter(cells.is_number, distinct))
            if len(numbers) >= len(distinct) / 2:
                numeric[name] = numbers
    usual = cells.decimal_evidence(cell for numbers in numeric.values() for cell in numbers)[0]
    for name, numbers in numeric.items():
        proven, ambiguous = cells.decimal_evidence(numbers)
        mark = table.decimal or proven or usual
        if mark is None and ambiguous is not None:
            raise table.ambiguous_number(ambiguous)
        mark = mark or "."
        fitting = (cell for cell in numbers if cells.is_number(cell, mark))
        respelt = {cell: cells.with_decimal_point(cell, mark) for cell in fitting}
        frame[name] = pd.Series([respelt.get(cell, cell) for cell in frame[name]], dtype=object)
