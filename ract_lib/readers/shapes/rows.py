"""The rows that are to be read: those that have an id and that `select` wants, once each."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

from ract_lib.config.selection import Selection
from ract_lib.readers.samples.conditions import choose_rows, unwanted_ids
from ract_lib.readers.samples.ids import IdPool
from ract_lib.readers.samples.repeats import advice
from ract_lib.readers.tabular import Table
from ract_lib.records import Dropped, Notice
from ract_lib.wording import counted, listed


@dataclass(frozen=True)
class Joining:
    """What the sample sheet and the config say about the samples that a table should hold."""

    select: Selection = field(default_factory=Selection)
    id_names: Sequence[str] = ()  # the sheet's columns that may hold ids
    unwanted_ids: Collection[str] = ()  # those that `select` will drop, going by the sheet
    unnamed_samples: int | None = None  # how many the sheet describes, if it has no ids


def wanted_rows(
    table: Table, ids_at: int, sheet: IdPool, joining: Joining, *, is_wide: bool
) -> tuple[Table, list[Notice], list[Dropped]]:
    ids = table.present(ids_at)
    if not any(ids):
        raise table.error("has no sample ids; set `id_column`", None, ids_at)
    notices, dropped = [], list[Dropped]()
    if blank := [table.place(row) for row, name in enumerate(ids) if not name]:
        text = f"{table.path.name}: left out {counted(len(blank), 'row')} without a sample id"
        notices.append(
            Notice(f"{text} ({listed(blank)}); give each its id, or delete it.", "warning")
        )
        dropped += (Dropped("sample", place, "has no id") for place in blank if is_wide)
        table, ids = table.take(n for n, name in enumerate(ids) if name), [*filter(None, ids)]
    reasons, remarks = choose_rows(table, ids, joining.select)
    rows = defaultdict(list)
    for row, (name, reason) in enumerate(zip(ids, reasons, strict=True)):
        if not reason:
            rows[name].append(row)
    gone = {name: reason for name, reason in zip(ids, reasons, strict=True) if name not in rows}
    in_sheet = sheet.among(rows) or set(rows)  # without any, the join has a better error
    unwanted = IdPool(joining.unwanted_ids).among(rows) | unwanted_ids(table, ids, joining.select)
    copied = []
    for name, own in rows.items():
        if is_wide and len(own) > 1:
            if name in in_sheet and name not in unwanted:
                _require_copies(table, own, ids_at)
                copied.append(name)
            del own[1:]  # whoever is not used is dropped later, by name
    if copied:
        text = f"{table.path.name} repeats the row of {listed(copied)} exactly; it was read once."
        notices.append(Notice(text))
    dropped += (Dropped("sample", name, reason) for name, reason in gone.items())
    kept = sorted(row for own in rows.values() for row in own)
    return table.take(kept) if len(kept) < len(ids) else table, [*notices, *remarks], dropped


def _require_copies(table: Table, rows: list[int], ids_at: int) -> None:
    named = [n for n, name in enumerate(table.header) if name or n == ids_at]  # not a counter
    cells = list(map(list, table.take(rows).grid(named)))
    for row, own in zip(rows, cells, strict=True):
        if own != cells[0]:
            raise table.error(
                f"duplicate sample id '{own[named.index(ids_at)]}', which is also at "
                f"{table.place(rows[0], ids_at)}; {advice(table, rows, ids_at)}",
                row,
                ids_at,
            )
