"""One sheet of a workbook (xlsx, xls, ods) as records."""

import re
import zipfile
from collections.abc import Iterable
from pathlib import Path

from python_calamine import (
    CalamineError,
    CalamineSheet,
    CalamineWorkbook,
    SheetTypeEnum,
    SheetVisibleEnum,
)

from ract_lib.config.inputs import TableOptions
from ract_lib.errors import InputError
from ract_lib.readers import limits
from ract_lib.readers.delimited import SEPARATOR, Records
from ract_lib.readers.text import explained, plain_text
from ract_lib.readers.wording import listed

_DIMENSION = re.compile(rb'<(?:\w+:)?dimension ref="[A-Z]+\d+:([A-Z]+)(\d+)"')
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c r="([A-Z]+)(\d+)"[^>/]*>')


def read_workbook(path: Path, options: TableOptions) -> Records:
    if zipfile.is_zipfile(path):
        _check_size(path)
    try:
        with path.open("rb") as file, CalamineWorkbook.from_filelike(file) as workbook:
            sheet = _choose_sheet(workbook, options.sheet, path)
    except CalamineError as error:
        raise InputError(f"cannot be read as a workbook ({error})", path) from None
    records = Records()
    decimal = options.decimal or "."
    for line, row in enumerate(sheet.to_python(skip_empty_area=False), 1):
        records.add(SEPARATOR.join([_spelt(cell, decimal) for cell in row]), line)
    return records


def _spelt(cell: object, decimal: str) -> str:
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0").replace(".", decimal)
    return " ".join(plain_text(str(cell).replace(SEPARATOR, "")).splitlines())


def _choose_sheet(workbook: CalamineWorkbook, stated: str | None, path: Path) -> CalamineSheet:
    if stated is not None:
        for name in workbook.sheet_names:
            if name.strip().casefold() == stated.casefold():
                return workbook.get_sheet_by_name(name)
        raise InputError(f"has no sheet '{stated}', only {listed(workbook.sheet_names)}", path)
    sheets = [
        workbook.get_sheet_by_name(about.name)
        for about in workbook.sheets_metadata
        if about.typ == SheetTypeEnum.WorkSheet and about.visible == SheetVisibleEnum.Visible
    ]
    filled = [sheet for sheet in sheets if sheet.start is not None]
    # A cover page or a note in one column cannot be the table.
    tables = [sheet for sheet in filled if min(sheet.height, sheet.width) > 1] or filled
    if not tables:
        raise InputError("is empty", path)
    if len(tables) > 1:
        names = listed(sheet.name for sheet in tables)
        raise InputError(f"has several sheets ({names}); set `sheet` to one of them", path)
    return tables[0]


def _check_size(path: Path) -> None:
    """A sheet is loaded as a full rectangle, so one far-flung cell could exhaust the memory."""
    with explained(path), zipfile.ZipFile(path) as archive:
        members = archive.infolist()
        limits.check_expansion(sum(m.file_size for m in members), path, limits.MAX_WORKBOOK_BYTES)
        for member in members:
            if not re.fullmatch(r"xl/worksheets/[^/]+\.xml", member.filename):
                continue
            with archive.open(member) as sheet:
                start = sheet.read(4096)
                stated = _DIMENSION.search(start)
                if stated and _area([stated]) <= limits.MAX_WORKBOOK_CELLS:
                    continue
                # The stated size counts cells that are only formatted, so look at the cells.
                area = _area(_FILLED_CELL.finditer(start + sheet.read()))
            unit = "cells, from A1 to a sheet's last row and column"
            limits.check_limit(area, limits.MAX_WORKBOOK_CELLS, unit, path)


def _area(references: Iterable[re.Match[bytes]]) -> int:
    columns, last_row = set(), 0
    for reference in references:
        columns.add(reference[1])
        last_row = max(last_row, int(reference[2]))
    last_column = 0
    for letter in max(columns, key=lambda name: (len(name), name), default=b""):
        last_column = last_column * 26 + letter - ord("A") + 1
    return last_row * last_column
