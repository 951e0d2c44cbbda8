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
from ract_lib.readers.tabular.delimited import SEPARATOR, Records
from ract_lib.readers.tabular.text import explained, plain_text
from ract_lib.records import Notice
from ract_lib.wording import listed

_DIMENSION = re.compile(rb'<(?:\w+:)?dimension ref="[A-Z]+\d+:([A-Z]+)(\d+)"')
_ERROR_CELL = re.compile(rb'<c r="(\w+)"[^>]* t="e"[^>]*>.*?<v>([!-;=-~]*)</v>')
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c r="([A-Z]+)(\d+)"[^>/]*>')


def read_workbook(path: Path, options: TableOptions) -> Records:
    records = Records(path, notices=_inspect(path) if zipfile.is_zipfile(path) else [])
    try:
        with path.open("rb") as file, CalamineWorkbook.from_filelike(file) as workbook:
            sheet = _choose_sheet(workbook, options.sheet, path)
    except CalamineError as error:
        raise InputError(f"cannot be read as a workbook ({error})", path) from None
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


def _inspect(path: Path) -> list[Notice]:
    """Check the size before loading, and find the error cells, which would load as empty ones."""
    errors = []
    with explained(path), zipfile.ZipFile(path) as archive:
        members = archive.infolist()
        size = sum(member.file_size for member in members)
        limits.check_limit(size, limits.MAX_WORKBOOK_BYTES, "bytes when decompressed", path)
        limits.check_expansion(size, path.stat().st_size, path)
        for member in members:
            xml = archive.read(member)  # which fails if the stated size is false
            if re.fullmatch(r"xl/worksheets/[^/]+\.xml", member.filename):
                _check_area(xml, path)
                errors += _ERROR_CELL.findall(xml) if b't="e"' in xml else []
    cells = [f"{cell.decode()}: {error.decode()}" for cell, error in errors if error != b"#N/A"]
    text = f"{path.name} has formulas that failed ({listed(cells, 3)}); they count as missing."
    return [Notice(text, "warning")] if cells else []


def _check_area(sheet: bytes, path: Path) -> None:
    """A sheet is loaded as a full rectangle, so one far-flung cell could exhaust the memory."""
    stated = _DIMENSION.search(sheet, 0, 4096)
    # The stated size also counts cells that are only formatted, so it cannot condemn a sheet.
    if not stated or _area([stated]) > limits.MAX_WORKBOOK_CELLS:
        unit = "cells, from A1 to a sheet's last row and column"
        area = _area(_FILLED_CELL.finditer(sheet))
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
