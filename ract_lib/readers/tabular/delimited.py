"""From lines of delimited text to records: the delimiter, quotes and empty rows."""

import csv
import re
from collections import Counter
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

from ract_lib.config.inputs import TableOptions
from ract_lib.errors import InputError
from ract_lib.readers.tabular.text import read_lines
from ract_lib.records import Notice

# Joins a record's cells. One string a row takes a tenth of the memory of one string a cell, and
# no cell holds this character, since `read_lines` refuses it.
SEPARATOR = "\0"
_DELIMITERS = ("\t", ";", ",", "|", " ")  # by preference, where several fit
_SNIFFED_LINES = 60
_SNIFFED_CHARACTERS = 2_000_000
Rows = list[tuple[list[str], int]]  # each row's cells, and its line

_EXCEL_HINT = re.compile(r'"?sep=(.)"?', re.IGNORECASE)
_COMMENT = re.compile(r"[\s\0]*#")
_FILLED = re.compile(r"[^\s\0]")


@dataclass
class Records:
    """The non-empty rows of a file, before any is known to be the header."""

    path: Path
    rows: list[str] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)
    delimiter: str | None = None  # None for workbooks
    notices: list[Notice] = field(default_factory=list)

    def add(self, row: str, line: int) -> None:
        if _FILLED.search(row):
            self.rows.append(row)
            self.lines.append(line)

    def remark(self, text: str) -> None:
        self.notices.append(Notice(f"{self.path.name}: {text}"))

    def warn(self, text: str) -> None:
        self.notices.append(Notice(f"{self.path.name}: {text}", "warning"))

    def uncommented(self) -> Rows:
        """Return the cells and the line of each row that is no comment."""
        rows = zip(self.rows, self.lines, strict=True)
        return [(split(row), line) for row, line in rows if not _COMMENT.match(row)]


def split(row: str) -> list[str]:
    return [cell.strip() for cell in row.split(SEPARATOR)]


def read_delimited(path: Path, options: TableOptions) -> Records:
    lines, notices = read_lines(path, options.encoding)
    delimiter: str | None = options.delimiter
    if hint := _EXCEL_HINT.fullmatch(lines[0].strip(" ")):
        delimiter, lines[0] = delimiter or hint[1], ""
    delimiter = delimiter or _sniff(lines[(options.header_line or 1) - 1 :])
    records = Records(path, delimiter=delimiter, notices=notices)
    position = 0
    while position < len(lines):
        line, used = lines[position], 1
        if '"' in line and not line.startswith("#"):
            row, used = _unquote(lines, position, delimiter, path)
        elif delimiter == " ":
            row = SEPARATOR.join(line.split())
        else:
            row = line.replace(delimiter, SEPARATOR)
        records.add(row, position + 1)
        lines[position] = ""  # so that the file is never in memory twice
        position += used
    return records


def _unquote(lines: list[str], start: int, delimiter: str, path: Path) -> tuple[str, int]:
    """Return the record that starts at a line with quotes, and how many lines it spans."""
    following = (lines[n].strip(" ") + "\n" for n in range(start, len(lines)))
    reader = csv.reader(following, delimiter=delimiter, skipinitialspace=True)
    try:
        cells = next(reader)
        if not cells[-1].endswith("\n") or start + reader.line_num < len(lines):
            return SEPARATOR.join(cells).replace("\n", " "), reader.line_num
    except csv.Error:
        pass
    raise InputError("a quotation mark is opened and never closed", path, f"line {start + 1}")


def _sniff(lines: list[str]) -> str:
    """Choose the delimiter that gives the most lines the same number of cells."""
    sample, size = [], 0
    for line in islice((n for n in lines if n.strip() and n[0] != "#"), _SNIFFED_LINES):
        sample.append(re.sub(r'"[^"]*"', "q", line))
        size += len(line)
        if size > _SNIFFED_CHARACTERS and len(sample) > 4:
            break

    def agreement(delimiter: str) -> float:
        separator = None if delimiter == " " else delimiter
        counts = Counter(len(line.split(separator)) - 1 for line in sample)
        # R leaves the header one cell short.
        best = max((n + min(counts[k - 1], k > 1) for k, n in counts.items() if k), default=0)
        # Spaces are common inside names, so they must fit far better than any other delimiter.
        return best / 2 if delimiter == " " else best

    return max(_DELIMITERS, key=agreement)
