"""The one table reader: it finds the header among a file's records and squares the rows."""

import re
from collections import Counter
from dataclasses import replace
from itertools import islice
from pathlib import Path

from ract_lib.config.inputs import TableOptions
from ract_lib.errors import InputError
from ract_lib.readers import limits
from ract_lib.readers.tabular import series
from ract_lib.readers.tabular.cells import MISSING, is_number, is_text
from ract_lib.readers.tabular.delimited import SEPARATOR, Records, read_delimited, split
from ract_lib.readers.tabular.signatures import binary_reader, refuse_maxquant
from ract_lib.readers.tabular.subheader import without_subheader
from ract_lib.readers.tabular.table import Table
from ract_lib.readers.tabular.text import is_workbook
from ract_lib.wording import counted

_LEADING_ROWS = 60
_FREESURFER_HEADER = re.compile(r"^\s*#[\s\0]*ColHeaders[\s\0]+")


def read_records(path: Path, options: TableOptions) -> Records:
    """Read the rows of delimited text or of a workbook, whatever the file's name says it is."""
    if is_workbook(path):
        from ract_lib.readers.tabular.workbook import read_workbook

        return read_workbook(path, options)
    return read_delimited(path, options)


def read_table(path: Path, options: TableOptions, *, pad: bool = False) -> Table:
    """Read delimited text, a workbook or a binary table. Short rows are an error, unless `pad`."""
    if read_binary := binary_reader(path):
        return read_binary(path, options)
    records = read_records(path, options)
    if not records.rows:
        raise InputError("is empty", path)
    if series.is_series_matrix(records):
        values = series.value_records(records)
        stated = options.model_copy(update={"header_line": None})
        return series.sample_table(records, _tabulated(values, stated, False) if values else None)
    return _tabulated(records, options, pad)


def _tabulated(records: Records, options: TableOptions, pad: bool) -> Table:
    path = records.path
    widest = max(row.count(SEPARATOR) + 1 for row in records.rows[:_LEADING_ROWS])
    limits.check_limit(widest, limits.MAX_COLUMNS, "columns", path)
    start = _header_position(records, options.header_line, path)
    preamble = tuple(" ".join(split(row)).strip() for row in records.rows[:start])
    titles = [text for text in preamble if text[0] != "#"]
    is_gct = bool(preamble) and preamble[0].startswith("#1.")
    if titles and not options.header_line and not is_gct:
        title = f"'{titles[0][:60]}' above it as a title"
        records.remark(f"line {records.lines[start]} was taken as the header, and {title}.")
    header = _header(records, start)
    refuse_maxquant(header, path)
    rows, lines = _body(records, start, len(header), pad)
    while not header[0] and len(header) > 1 and not any(_cell(row, 0) for row in rows):
        header, rows = header[1:], [row.partition(SEPARATOR)[2] for row in rows]
    limits.check_limit(len(rows) * len(header), limits.MAX_VALUES, "cells", path)
    table = Table(path, header, rows, lines, records.lines[start], records.delimiter)
    table = replace(table, decimal=options.decimal, preamble=preamble, notices=(*records.notices,))
    return table if is_gct else without_subheader(table)


def _filled(row: str) -> list[str]:
    return [cell for cell in split(row) if cell]


def _header_position(records: Records, stated: int | None, path: Path) -> int:
    if stated is not None:
        if stated not in records.lines:
            raise InputError(f"`header_line` is {stated}, but that line is empty or absent", path)
        return records.lines.index(stated)
    rows = records.rows
    if rows[0].startswith(("#1.2", "#1.3")) and len(rows) > 2:
        return 2  # GCT: the version, then the size
    first = next((n for n, row in enumerate(rows) if not row.lstrip().startswith("#")), 0)
    if _FREESURFER_HEADER.match(rows[first - 1]):
        return (first - 1) % len(rows)
    window = rows[first : first + _LEADING_ROWS]
    sizes = [row.count(SEPARATOR) + 1 - split(row).count("") for row in window[:20]]
    typical = sorted(sizes)[len(sizes) * 3 // 4]
    if first and _is_commented_header(rows[first - 1], rows[first]):
        return first - 1
    for offset, size in enumerate(sizes):
        # Above row names the corner is empty, so a header may have a single word.
        is_lone = size == 1 < typical and (typical > 2 or bool(_cell(window[offset], 0)))
        if window[offset].startswith("#") or is_lone or size < typical / 2:
            continue
        if not _is_title(window[offset : offset + 3]):
            return first + offset
    return first


def _is_commented_header(comment: str, below: str) -> bool:
    names, row = split(comment), split(below)
    return len(names) == len(row) > 1 and all(names) and _numbers(row) > _numbers(names)


def _is_title(rows: list[str]) -> bool:
    """Tell whether a row is of another length than the next, which is all words over numbers."""
    if len(rows) < 3:
        return False
    title, header, data = map(_filled, rows)
    is_shorter = len(title) + (not _cell(rows[0], 0)) < len(header)
    is_longer = len(title) > max(row.count(SEPARATOR) + 1 for row in rows[1:])
    is_header = all(map(is_text, header)) and _numbers(data) > 0 and len(header) >= len(data)
    return is_header and (is_shorter or is_longer)


def _numbers(row: list[str]) -> int:
    return sum(map(is_number, row[:50]))


def _header(records: Records, start: int) -> list[str]:
    header = split(_FREESURFER_HEADER.sub("", records.rows[start]))
    header[0] = header[0].lstrip("# ") or header[0]
    body = records.rows[start + 1 :]
    if _lacks_row_name_cell(header, body[:_LEADING_ROWS]):
        header.insert(0, "")
        records.remark("the header is one cell short, so the first column is row names.")
    while not header[-1] and not any(_cell(row, len(header) - 1) for row in body):
        header.pop()
    if not header[-1]:
        records.warn("the last column has no name; check that the header is not shifted.")
    return header


def _body(records: Records, start: int, width: int, pad: bool) -> tuple[list[str], list[int]]:
    """Return the rows below the header, each with `width` cells, and their lines."""
    end = _end_of_data(records.rows, start, width)
    rows, lines, padded, marked = [], [], [], []
    for row, line in islice(zip(records.rows, records.lines, strict=True), start + 1, end):
        if row == records.rows[start] or (row[0] == "#" and _is_comment(row, width)):
            continue
        if row[0] == "#" and _cell(row, 0).lower() not in MISSING:
            marked.append(line)
        count = row.count(SEPARATOR) + 1
        if count > width and not any(split(row)[width:]):
            row = row.rsplit(SEPARATOR, count - width)[0]
        elif count < width and pad:
            row += SEPARATOR * (width - count)
            padded.append(line)
        elif count != width:
            cause = "is the file cut short?" if count < width else "does a cell need quotes?"
            raise InputError(
                f"has {counted(count, 'cell')}, but the header (line {records.lines[start]}) has "
                f"{width:,}; {cause} If that is not the header, set `header_line`",
                records.path,
                f"line {line}",
            )
        rows.append(row)
        lines.append(line)
    if end < len(records.rows):
        note = f"line {records.lines[end]}, '{_filled(records.rows[end])[0][:60]}'"
        records.remark(f"{note}, was taken as a footnote.")
    if 0 < len(marked) < len(rows) / 2:
        # In a sample sheet, such a row matches no sample and so does no harm.
        (records.remark if pad else records.warn)(
            f"a leading # was read as part of the label in {counted(len(marked), 'row')} of data, "
            f"first on line {marked[0]}; to leave a row out, delete it."
        )
    if padded:
        text = f"{counted(len(padded), 'row')}, first on line {padded[0]}"
        records.warn(f"the last cells are absent in {text}; they were taken as missing.")
    return rows, lines


def _is_comment(row: str, width: int) -> bool:
    """Ids such as `#12` start with the same mark, and their rows may have gaps."""
    filled = len(_filled(row))
    is_short = row.count(SEPARATOR) + 1 < width
    return filled < width and (filled == 1 or is_short or row.startswith("# "))


def _cell(row: str, column: int) -> str:
    cells = row.split(SEPARATOR, column + 1)
    return cells[column].strip() if column < len(cells) else ""


def _lacks_row_name_cell(header: list[str], rows: list[str]) -> bool:
    """Tell whether the header is one cell short, as R's write.table leaves it."""
    widths = Counter(row.count(SEPARATOR) for row in rows)
    return widths[len(header)] > len(rows) * 0.8 and any(_cell(row, len(header)) for row in rows)


def _end_of_data(rows: list[str], start: int, width: int) -> int:
    """Step back over footnotes: sentences that stand alone in the last rows."""
    end = len(rows)
    while end > start + 2 and width > 1:
        filled = _filled(rows[end - 1])
        if len(filled) > 1 or not (filled[0].count(" ") > 2 or ": " in filled[0]):
            break
        end -= 1
    return end
