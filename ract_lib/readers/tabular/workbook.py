"""One sheet of a workbook (xlsx, xls, ods) as records."""

import os
import re
import subprocess
import sys
import zipfile
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryFile

from ract_lib.config.inputs import TableOptions
from ract_lib.errors import InputError
from ract_lib.readers import limits
from ract_lib.readers.tabular import sheet_loader
from ract_lib.readers.tabular.delimited import SEPARATOR, Records
from ract_lib.readers.tabular.text import explained, plain_text
from ract_lib.records import Notice
from ract_lib.wording import listed

# How calamine and its bindings say so, where they do not end the process.
_OUT_OF_ROOM = re.compile("MemoryError|Cell limit exceeded|capacity overflow|PyObject")
_ERROR_CELL = re.compile(rb'<c r="(\w+)"[^>]* t="e"[^>]*>.*?<v>([!-;=-~]*)</v>')
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c r="([A-Z]{1,9})(\d{1,12})"[^>/]*>')


def read_workbook(path: Path, options: TableOptions) -> Records:
    with explained(path):
        size = _unpacked_size(path)
        records = Records(path, notices=_failed_formulas(path))
        for row in _load(path, options, size):
            line, _, cells = row.decode().removesuffix("\n").partition(SEPARATOR)
            records.add(cells if cells.isascii() else plain_text(cells), int(line))
    return records


def _unpacked_size(path: Path) -> int:
    size = packed = path.stat().st_size
    if zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            size = sum(member.file_size for member in archive.infolist())
    limits.check_limit(size, limits.MAX_WORKBOOK_BYTES, "bytes when decompressed", path)
    limits.check_expansion(size, packed, path)
    limits.MemoryBudget(path).require(2 * size)
    return size


def _load(path: Path, options: TableOptions, size: int) -> Iterator[bytes]:
    """Memory and time in proportion to the file's size are ample for any sheet that is filled."""
    memory = limits.FREE_EXPANSION_BYTES + limits.MAX_SHEET_EXPANSION * size
    allowed = min(memory, limits.memory_allowed())
    caps = map(str, (allowed, 10 + size // 10**6, limits.MAX_WORKBOOK_CELLS))
    command = [sys.executable, "-P", sheet_loader.__file__, str(path), *caps]
    command.append(options.decimal or ".")
    command += [] if options.sheet is None else [options.sheet.replace("\0", "")]
    # A panic that runs out of memory while it writes a backtrace hangs.
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), "RUST_BACKTRACE": "0"}
    with TemporaryFile() as log:
        with subprocess.Popen(
            command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=log, env=environment
        ) as loader:
            yield from loader.stdout or ()
        log.seek(0)
        said = log.read(10_000).decode(errors="replace")
    if loader.returncode < 0 or (loader.returncode and _OUT_OF_ROOM.search(said)):
        raise InputError(_too_large(path, allowed), path)
    if loader.returncode == sheet_loader.REFUSED:
        raise InputError(said[:1000], path)
    if loader.returncode:
        cause = said.strip().rpartition("\n")[2][:200]
        raise InputError(f"cannot be read as a workbook ({cause})", path)


def _too_large(path: Path, allowed: int) -> str:
    span = "holds stray or repeated cells far beyond its table"
    if corners := [corner for sheet in _sheets(path) if (corner := _corner(sheet))]:
        area, name = max(corners)
        span = f"spans {area:,} cells, from A1 to {name}"
    return (
        f"is too large: a sheet {span}; the limit is {allowed / 1e6:,.0f} MB of memory for this "
        f"file, and {limits.MAX_WORKBOOK_CELLS:,} cells for any. Delete such far cells, set "
        "`sheet`, or save the table as CSV"
    )


def _sheets(path: Path) -> Iterator[bytes]:
    """The XML of each sheet, if the file is xlsx."""
    if zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            for member in archive.infolist():
                if re.fullmatch(r"xl/worksheets/[^/]+\.xml", member.filename):
                    with archive.open(member) as xml:
                        yield xml.read(member.file_size + 1)  # fails if the stated size is false


def _failed_formulas(path: Path) -> list[Notice]:
    """Error cells would load as empty ones."""
    errors = (
        error for xml in _sheets(path) if b't="e"' in xml for error in _ERROR_CELL.findall(xml)
    )
    cells = [f"{cell.decode()}: {error.decode()}" for cell, error in errors if error != b"#N/A"]
    text = f"{path.name} has formulas that failed ({listed(cells, 3)}); they count as missing."
    return [Notice(text, "warning")] if cells else []


def _corner(sheet: bytes) -> tuple[int, str] | None:
    """The cells from A1 to the last row and column, and that corner. Far cells come last."""
    references = _FILLED_CELL.findall(sheet[: 2**20] + sheet[-(2**20) :])
    if not references:
        return None
    last_row = max(int(row) for _, row in references)
    letters = max((column for column, _ in references), key=lambda name: (len(name), name))
    last_column = 0
    for letter in letters:
        last_column = last_column * 26 + letter - ord("A") + 1
    return last_row * last_column, f"{letters.decode()}{last_row}"
