"""Print one sheet of a workbook: `python sheet_loader.py PATH BYTES SECONDS CELLS MARK [SHEET]`.

Calamine makes a sheet a full rectangle, and ends its process if it cannot. One far-flung or
repeated cell is enough for that, in any format, so it gets a process with limits of its own.
Each row is one line: its number and its cells, joined by NUL. This file imports nothing slow.
"""

import resource
import sys
from contextlib import suppress
from pathlib import Path

from python_calamine import (
    CalamineError,
    CalamineSheet,
    CalamineWorkbook,
    SheetTypeEnum,
    SheetVisibleEnum,
)

from ract_lib.errors import InputError
from ract_lib.wording import listed

REFUSED = 3  # the exit status that says that stderr holds a cause for the user


def _print_sheet(path: str, most_cells: int, decimal: str, stated: str | None = None) -> None:
    with _opened(path) as workbook:
        sheet = _choose_sheet(workbook, stated)
    (top, left), (bottom, right) = sheet.start or (0, 0), sheet.end or (0, 0)
    if (bottom + 1) * (right + 1) > most_cells:
        raise MemoryError
    for line, row in enumerate(sheet.to_python(), top + 1):
        if row.count("") < len(row):
            cells = [str(line), *[""] * left, *(_spelt(cell, decimal) for cell in row)]
            sys.stdout.buffer.write("\0".join(cells).encode() + b"\n")


def _opened(path: str) -> CalamineWorkbook:
    try:
        with Path(path).open("rb") as file:
            return CalamineWorkbook.from_filelike(file)  # by content, whatever its name
    except CalamineError:
        return CalamineWorkbook.from_path(path)  # fails too, but says why


def _spelt(cell: object, decimal: str) -> str:
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0").replace(".", decimal)
    return " ".join(str(cell).replace("\0", "").splitlines())


def _choose_sheet(workbook: CalamineWorkbook, stated: str | None) -> CalamineSheet:
    if stated is not None:
        for name in workbook.sheet_names:
            if name.strip().casefold() == stated.casefold():
                return workbook.get_sheet_by_name(name)
        raise InputError(f"has no sheet '{stated}', only {listed(workbook.sheet_names)}")
    sheets = [
        workbook.get_sheet_by_name(about.name)
        for about in workbook.sheets_metadata
        if about.typ == SheetTypeEnum.WorkSheet and about.visible == SheetVisibleEnum.Visible
    ]
    filled = [sheet for sheet in sheets if sheet.start is not None]
    # A cover page or a note in one column cannot be the table.
    tables = [sheet for sheet in filled if min(sheet.height, sheet.width) > 1] or filled
    if not tables:
        raise InputError("is empty")
    if len(tables) > 1:
        names = listed(sheet.name for sheet in tables)
        raise InputError(f"has several sheets ({names}); set `sheet` to one of them")
    return tables[0]


def _main(path: str, memory: str, seconds: str, cells: str, *options: str) -> int:
    caps = {resource.RLIMIT_CORE: "0", resource.RLIMIT_AS: memory, resource.RLIMIT_CPU: seconds}
    for kind, cap in caps.items():
        with suppress(ValueError, OSError):  # A lower one is in force, or the system has none.
            resource.setrlimit(kind, (int(cap), int(cap)))
    try:
        _print_sheet(path, int(cells), *options)
    except InputError as error:
        sys.stderr.buffer.write(str(error).encode(errors="replace"))
    except CalamineError as error:
        sys.stderr.buffer.write(f"cannot be read as a workbook ({error})".encode())
    else:
        return 0
    return REFUSED


if __name__ == "__main__":
    sys.exit(_main(*sys.argv[1:]))
