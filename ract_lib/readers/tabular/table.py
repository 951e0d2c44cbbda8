"""A table as every format sees it: a header, and cells that know their place in the file."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ract_lib.errors import InputError
from ract_lib.readers.tabular import cells
from ract_lib.readers.tabular.delimited import SEPARATOR, split
from ract_lib.records import Notice
from ract_lib.wording import suggest

_BLOCK_CELLS = 2**16
_SAMPLED_CELLS = 50_000
_SAMPLED_ROWS = (9, 300)  # at least and at most


@dataclass(frozen=True)
class Table:
    path: Path
    header: list[str]
    rows: list[str]  # each with one cell per column, joined by SEPARATOR
    lines: list[int]
    header_line: int = 1
    delimiter: str | None = None
    decimal: str | None = None  # if stated
    preamble: tuple[str, ...] = ()  # the titles and comments above the header
    notices: tuple[Notice, ...] = ()
    subheader: tuple[str, ...] = ()  # a second row of the header, which describes the columns

    @cached_property
    def keys(self) -> list[str]:
        return [cells.name_key(name) for name in self.header]

    def find(self, *names: str) -> int | None:
        """Return the column with the first of `names` that occurs, however it is spelt."""
        for name in names:
            if name in self.header:
                return self.header.index(name)
            if (key := cells.name_key(name)) and key in self.keys:
                return self.keys.index(key)
        return None

    def require(self, *names: str) -> int:
        if (column := self.find(*names)) is None:
            raise self.error(f"has no column '{names[0]}'; {suggest(names[0], self.header)}")
        return column

    def choose(self, stated: str | None, *usual: str) -> int | None:
        return self.require(stated) if stated else self.find(*usual)

    def place(self, row: int | None = None, column: int | None = None) -> str:
        line = self.header_line if row is None else self.lines[row]
        place = f"{'line' if self.delimiter else 'row'} {line}" if line else "header"
        if column is None:
            return place
        name = self.header[column]
        return f"{place}, column {column + 1}" + (f" ('{name}')" if name else "")

    def error(self, cause: str, row: int | None = None, column: int | None = None) -> InputError:
        return InputError(cause, self.path, self.place(row, column))

    def measured(self) -> Self:
        """Return the table, once it is known to have rows."""
        if not self.rows:
            raise self.error("has a header, but no measurements")
        return self

    def take(self, rows: Iterable[int]) -> Self:
        kept = list(rows)
        return replace(self, rows=[self.rows[n] for n in kept], lines=[self.lines[n] for n in kept])

    def headed(self, header: list[str]) -> "Table":
        """Return the table under a new header, with the old one as its first row of data."""
        rows = [SEPARATOR.join(self.header), *self.rows]
        return replace(self, header=header, rows=rows, lines=[self.header_line, *self.lines])

    def rearranged(
        self, header: list[str], grid: Iterable[Iterable[str]], lines: list[int]
    ) -> "Table":
        """Return other cells as a table of the same file."""
        rows = list(map(SEPARATOR.join, grid))
        return Table(self.path, header, rows, lines, self.header_line, self.delimiter, self.decimal)

    def grid(self, columns: Sequence[int]) -> Iterator[Sequence[str]]:
        """Yield each row's cells in `columns`."""
        last = max(columns, default=0)
        for row in self.rows:
            parts = row.split(SEPARATOR, last + 1)
            yield [parts[column].strip() for column in columns]

    def column(self, column: int) -> list[str]:
        if column == 0 and len(self.header) > 1:  # splitting would copy every row
            return [row[: row.index(SEPARATOR)].strip() for row in self.rows]
        return [row.split(SEPARATOR, column + 1)[column].strip() for row in self.rows]

    def present(self, column: int) -> list[str]:
        """Return a column with its missing cells empty."""
        return ["" if cell.lower() in cells.MISSING else cell for cell in self.column(column)]

    def labels(self, column: int, what: str) -> list[str]:
        """Return a column in which no cell may be empty."""
        labels = self.column(column)
        if "" in labels:
            raise self.error(f"the {what} is empty", labels.index(""), column)
        return labels

    def text(self, columns: Sequence[int]) -> pd.DataFrame:
        """Return columns as text, with None for missing cells."""
        grid = np.empty((len(self.rows), len(columns)), dtype=object)
        for position, row in enumerate(self.grid(columns)):
            grid[position] = [None if cell.lower() in cells.MISSING else cell for cell in row]
        return pd.DataFrame(grid, columns=[self.header[n] for n in columns], dtype=object)

    @cached_property
    def text_columns(self) -> set[int]:
        """The columns that hold more text than numbers. A stray word does not make one."""
        found = set()
        for column, sample in enumerate(zip(*self._sample(self.rows), strict=True)):
            if all(map(cells.is_number, sample[: len(sample) // 2 + 1])):
                continue
            words, numbers = sum(map(cells.is_text, sample)), sum(map(cells.is_number, sample))
            if words > numbers:
                found.add(column)
        return found

    def numbers(self, columns: Sequence[int]) -> np.ndarray:
        """Return columns as float64, with NaN for missing cells. Text is an error."""
        decimal = self.decimal or self._detect_decimal(columns)
        values = np.empty((len(self.rows), len(columns)))
        width = len(self.header)
        # Blocks of cells, row after row, so that wide tables cost no more than tall ones.
        step = max(1, _BLOCK_CELLS // width)
        wanted = (np.arange(min(step, len(self.rows)))[:, None] * width + columns).ravel()
        for start in range(0, len(self.rows), step):
            rows = pa.array(self.rows[start : start + step], pa.large_string())
            block = pc.split_pattern(rows, SEPARATOR).flatten()
            block = block.take(wanted[: len(rows) * len(columns)])
            try:
                values[start : start + step].ravel()[:] = cells.parse_numbers(block, decimal)
            except cells.NotANumber as problem:
                row, column = divmod(problem.position, len(columns))
                cell = block[problem.position].as_py().strip()
                raise self.not_a_number(cell, decimal, start + row, columns[column]) from None
        return values

    def not_a_number(self, cell: str, decimal: str, row: int, column: int) -> InputError:
        advice = "mend it, or write NA if it is missing"
        if cells.is_number(cell):
            advice = (
                f"the decimal mark of this table is '{decimal}'; mend the cell or set `decimal`"
            )
        return self.error(f"'{cell[:60]}' is not a finite number; {advice}", row, column)

    def _sample(self, rows: list[str]) -> list[list[str]]:
        count = int(np.clip(_SAMPLED_CELLS // len(self.header), *_SAMPLED_ROWS))
        return [split(row) for row in rows[:: max(1, len(rows) // count)]]

    def _detect_decimal(self, columns: Sequence[int]) -> str:
        with_commas = [row for row in self.rows if "," in row]
        rows = self._sample(with_commas) + self._sample(self.rows)
        sample = [row[column] for row in rows for column in columns]
        mark, ambiguous = cells.decimal_evidence(sample)
        if mark or ambiguous is None:
            return mark or "."
        # 6.741 beside 44 may be counts with points between thousands; beside 5.360 alone, hardly.
        has_counts = any(len(cell) in (2, 3) and cell.isdecimal() for cell in sample)
        if "," in ambiguous or self.delimiter == ";" or (has_counts and self.delimiter):
            raise self.ambiguous_number(ambiguous)
        return "."

    def ambiguous_number(self, ambiguous: str) -> InputError:
        grid = enumerate(map(split, self.rows))
        row, found = next((row, found) for row, found in grid if ambiguous in found)
        cause = f"'{ambiguous}' is ambiguous: its mark may be a decimal mark or separate thousands"
        return self.error(f'{cause}; set `decimal` to "." or ","', row, found.index(ambiguous))
