"""One row for each id, from a sheet that has a row per lane or visit, or the odd mistake."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence

import pandas as pd

from ract_lib.config.selection import Selection
from ract_lib.readers import columns as known
from ract_lib.readers.samples.conditions import choose_rows, level_key, level_keys
from ract_lib.readers.samples.sheets import doubt_of_ids
from ract_lib.readers.tabular import Table, name_key
from ract_lib.records import Notice
from ract_lib.wording import counted, listed


def chosen_rows(
    table: Table, ids: Sequence[str], select: Selection, sessions: Mapping[str, Mapping[str, str]]
) -> tuple[list[int], list[Notice]]:
    """Return the rows that have an id and, of an id's several, those of the wanted session.

    `sessions` gives, by column and id, the session in which the features were measured. An id
    none of whose rows is wanted keeps one, so that `select` drops it later with the reason.
    """
    notices = []
    if blank := [table.lines[row] for row, name in enumerate(ids) if not name]:
        text = f"{table.path.name}: left out {counted(len(blank), 'row')} without an id"
        notices.append(Notice(f"{text} (line {', '.join(map(str, blank[:8]))})."))
    rows = [row for row, name in enumerate(ids) if name]
    if len({ids[row] for row in rows}) == len(rows):
        return rows, notices
    for column, measured in sessions.items():
        if (at := table.find(column)) is not None:
            keys = [level_key(cell, column) for cell in table.column(at)]
            same = {n for n in rows if keys[n] == level_key(measured.get(ids[n], ""), column)}
            found = {ids[row] for row in same}
            if len(kept := [n for n in rows if n in same or ids[n] not in found]) < len(rows):
                notices.append(Notice(f"{table.path.name} was joined by id and '{column}'."))
            rows = kept
    reasons, remarks = choose_rows(table.take(rows), [ids[row] for row in rows], select)
    wanted = [row for row, reason in zip(rows, reasons, strict=True) if not reason]
    found = {ids[row] for row in wanted}
    unwanted = {ids[row]: row for row in reversed(rows) if ids[row] not in found}
    return sorted([*wanted, *unwanted.values()]), [*notices, *remarks]


def merged(
    sheet: pd.DataFrame,
    table: Table,
    ids_at: int,
    measured: Collection[str],
    used: Collection[str] | None,
) -> tuple[pd.DataFrame, list[Notice]]:
    """Merge each id's rows. A cell on which they disagree is missing.

    That is an error for `measured` ids in the `used` columns, which by default are all.
    """
    if sheet.index.is_unique:
        return sheet, []
    rows = defaultdict(list)
    for row, name in enumerate(sheet.index):
        rows[name].append(row)
    cells = pd.DataFrame(sheet.to_numpy(dtype=object), columns=sheet.columns, dtype=object)
    keys = cells.apply(level_keys)
    differs = keys.groupby(sheet.index.to_numpy(), sort=False).nunique() > 1
    conflicts = differs[differs.index.isin(list(measured))]
    varying = conflicts.columns[conflicts.any()].tolist()
    for column in varying:
        if used is None or name_key(column) in used:
            name = conflicts[column].idxmax()
            first, second = keys[column][rows[name]].dropna().drop_duplicates().index[:2]
            raise table.error(
                f"duplicate sample id '{name}', which is also at {table.place(first)}, and its "
                f"'{column}' is '{cells[column][second]}' here but '{cells[column][first]}' there; "
                f"{advice(table, rows[name], ids_at)}",
                second,
                ids_at,
            )
    result = cells.groupby(sheet.index.to_numpy(), sort=False).first().astype(object)
    result = result.where(result.notna() & ~differs, None).rename_axis(sheet.index.name)
    result.attrs["lines"] = {name: table.lines[own[0]] for name, own in rows.items()}
    if not (repeated := [name for name, own in rows.items() if len(own) > 1 and name in measured]):
        return result, []
    text = (
        f"{table.path.name} has several rows for {counted(len(repeated), 'sample')} "
        f"({listed(repeated, 3)}). They agree in every column that is used, and were merged"
    )
    return result, [Notice(text + (f"; they differ in {listed(varying, 4)}." if varying else "."))]


def advice(table: Table, rows: Sequence[int], ids_at: int) -> str:
    """Say how to leave one of an id's `rows`."""
    own = table.take(rows)
    for key in known.SESSIONS:
        if (at := own.find(key)) is not None and len(set(cells := own.column(at))) > 1:
            rule = f"{{{own.header[at]}: [{cells[0]}]}}"
            return f"choose one session with `select.where`, as in {rule}"
    doubt = doubt_of_ids(table.column(ids_at))
    return f"mend the file, or choose among the rows with `select.where`{doubt}"
