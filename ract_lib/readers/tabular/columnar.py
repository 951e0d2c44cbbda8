"""The typed columns of a binary file (Parquet, Stata, R) as a table."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ract_lib.errors import InputError
from ract_lib.readers import limits
from ract_lib.readers.tabular.delimited import SEPARATOR
from ract_lib.readers.tabular.table import Table


@dataclass(frozen=True)
class ColumnarTable(Table):
    """Columns of numbers stay as they were stored, and their cells in `rows` are empty."""

    stored: Mapping[int, pa.Array] = field(default_factory=dict)

    def take(self, rows: Iterable[int]) -> Self:
        kept = pa.array(rows, pa.int64())
        stored = {column: cells.take(kept) for column, cells in self.stored.items()}
        return replace(super().take(kept.to_pylist()), stored=stored)

    def headed(self, header: list[str]) -> Table:
        grid = [self.header, *self.grid(range(len(header)))]
        return self.rearranged(header, grid, [self.header_line, *self.lines])

    def grid(self, columns: Sequence[int]) -> Iterator[Sequence[str]]:
        return zip(*map(self.column, columns), strict=True)

    def column(self, column: int) -> list[str]:
        return _spelt(self.stored[column]) if column in self.stored else super().column(column)

    def numbers(self, columns: Sequence[int]) -> np.ndarray:
        values = np.empty((len(self.rows), len(columns)), order="F")
        if texts := {n: column for n, column in enumerate(columns) if column not in self.stored}:
            values[:, list(texts)] = super().numbers(list(texts.values()))
        for position, column in enumerate(columns):
            if column in self.stored:
                values[:, position] = self.stored[column].to_numpy(zero_copy_only=False)
        if np.isinf(values).any():
            row, position = np.argwhere(np.isinf(values))[0]
            raise self.not_a_number(str(values[row, position]), ".", row, columns[position])
        return values


def check_shape(rows: int, columns: int, path: Path) -> None:
    limits.check_limit(rows, limits.MAX_LINES, "rows", path)
    limits.check_limit(columns, limits.MAX_COLUMNS, "columns", path)
    limits.check_limit(rows * columns, limits.MAX_VALUES, "cells", path)


def from_columns(path: Path, names: Sequence[str], columns: Sequence[pa.Array]) -> Table:
    if not columns or not len(columns[0]):
        raise InputError("is empty", path)
    lines = list(range(1, len(columns[0]) + 1))
    stored = {n: column for n, column in enumerate(columns) if _is_numeric(column)}
    texts = [_spelt(column) for n, column in enumerate(columns) if n not in stored]
    template = SEPARATOR.join("" if n in stored else "{}" for n in range(len(columns)))
    rows = list(map(template.format, *texts)) if texts else [template] * len(lines)
    header = [name.strip() for name in names]
    return ColumnarTable(path, header, rows, lines, header_line=0, decimal=".", stored=stored)


def _is_numeric(column: pa.Array) -> bool:
    return pa.types.is_floating(column.type) or pa.types.is_integer(column.type)


def _spelt(column: pa.Array) -> list[str]:
    if pa.types.is_floating(column.type):
        column = column.cast(pa.float64())
        with suppress(pa.ArrowInvalid):  # long ids would get exponents
            column = column.cast(pa.int64())
    cells = pc.replace_substring(column.cast(pa.string()), SEPARATOR, "")
    return pc.utf8_trim_whitespace(cells).fill_null("").to_pylist()
