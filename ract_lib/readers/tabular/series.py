"""GEO's series matrix, which holds two tables: what is known of the samples, and their values."""

from dataclasses import dataclass, replace

from ract_lib.errors import InputError
from ract_lib.readers.tabular.delimited import SEPARATOR, Records, split
from ract_lib.readers.tabular.table import Table

_BEGIN, _END = "!series_matrix_table_begin", "!series_matrix_table_end"
_FIELDS = ("title", "source_name_ch1", "organism_ch1", "description", "platform_id")


@dataclass(frozen=True)
class SeriesTable(Table):
    """A row per sample, so that the file also serves as a sample sheet."""

    values: Table | None = None


def is_series_matrix(records: Records) -> bool:
    return any(
        row.lstrip().startswith(("!Series_", "!Sample_", _BEGIN)) for row in records.rows[:5]
    )


def value_records(records: Records) -> Records | None:
    marks = [row[:40].partition(SEPARATOR)[0].strip() for row in records.rows]
    start = next((n for n, mark in enumerate(marks) if mark == "ID_REF"), None)
    if _BEGIN in marks:
        start = marks.index(_BEGIN) + 1
        if _END not in marks:
            raise InputError(f"is cut short: it lacks GEO's last line, {_END}", records.path)
    span = slice(start, marks.index(_END) if _END in marks else None)
    if start is None or len(records.rows[span]) < 2:
        return None
    return replace(records, rows=records.rows[span], lines=records.lines[span])


def sample_table(records: Records, values: Table | None) -> SeriesTable:
    rows = zip(records.rows, records.lines, strict=True)
    about = [(split(row), line) for row, line in rows if row.lstrip().startswith("!Sample_")]
    stated = next((each for each in about if each[0][0] == "!Sample_geo_accession"), None)
    if stated is not None:
        ids, first_line = list(filter(None, stated[0][1:])), stated[1]
    elif values is not None:
        ids, first_line = values.header[1:], values.header_line
    else:
        raise InputError("has no line !Sample_geo_accession; is it cut short?", records.path)
    columns = {"sample_id": ids}
    for (field, *cells), line in about:
        field = field.removeprefix("!Sample_")
        if field not in _FIELDS and not field.startswith("characteristics"):
            continue
        if any(cells[len(ids) :]):
            raise InputError("has more cells than there are samples", records.path, f"line {line}")
        # Each cell names its own characteristic: those of one line need not be the same.
        for position, cell in enumerate(cells):
            if cell:
                name, value = _characteristic(field, cell)
                column = columns.setdefault(name, [""] * len(ids))
                column[position] = "; ".join(filter(None, (column[position], value)))
    grid = list(map(SEPARATOR.join, zip(*columns.values(), strict=True)))
    lines, notices = [first_line] * len(ids), tuple(records.notices)
    table = SeriesTable(records.path, list(columns), grid, lines, first_line, records.delimiter)
    return replace(table, notices=values.notices if values else notices, values=values)


def _characteristic(field: str, cell: str) -> tuple[str, str]:
    name, colon, value = (part.strip() for part in cell.partition(":"))
    if field in _FIELDS or not colon:
        return field.removesuffix("_ch1"), cell
    is_plain = field.endswith("_ch1") and name not in ("sample_id", *_FIELDS)
    return name if is_plain else f"{name} ({field[-3:]})", value
