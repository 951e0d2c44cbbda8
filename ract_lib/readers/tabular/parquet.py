"""A user's Parquet file as a table."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from ract_lib.errors import InputError
from ract_lib.readers import limits
from ract_lib.readers.tabular.delimited import SEPARATOR
from ract_lib.readers.tabular.table import Table


@dataclass(frozen=True)
class ParquetTable(Table):
    """Columns of numbers stay as they were stored, and their cells in `rows` are empty."""

    stored: Mapping[int, pa.ChunkedArray] = field(default_factory=dict)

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
                values[:, position] = self.stored[column].to_numpy()
        if np.isinf(values).any():
            row, position = np.argwhere(np.isinf(values))[0]
            raise self.not_a_number(str(values[row, position]), ".", row, columns[position])
        return values


def read_parquet_table(path: Path) -> Table:
    try:
        with pq.ParquetFile(path) as file:
            _check_size(file.metadata, path)
            content = file.read()
        # pandas stores its index last.
        index = (content.schema.pandas_metadata or {}).get("index_columns", [])
        names, columns = content.column_names, content.columns
        order = sorted(range(len(names)), key=lambda column: names[column] not in index)
        stored = {n: columns[at] for n, at in enumerate(order) if _is_numeric(columns[at])}
        texts = [_spelt(columns[at]) for n, at in enumerate(order) if n not in stored]
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"cannot be read as a flat Parquet table ({error})", path) from None
    if not (lines := list(range(1, content.num_rows + 1))) or not names:
        raise InputError("is empty", path)
    template = SEPARATOR.join("" if n in stored else "{}" for n in range(len(order)))
    rows = list(map(template.format, *texts)) if texts else [template] * len(lines)
    header = ["" if names[n].startswith("__index_level_") else names[n].strip() for n in order]
    return ParquetTable(path, header, rows, lines, header_line=0, decimal=".", stored=stored)


def _is_numeric(column: pa.ChunkedArray) -> bool:
    return pa.types.is_floating(column.type) or pa.types.is_integer(column.type)


def _spelt(column: pa.ChunkedArray) -> list[str]:
    column = column.cast(pa.float64()) if pa.types.is_floating(column.type) else column
    return pc.replace_substring(column.cast(pa.string()), SEPARATOR, "").fill_null("").to_pylist()


def _check_size(metadata: pq.FileMetaData, path: Path) -> None:
    limits.check_limit(metadata.num_rows, limits.MAX_LINES, "rows", path)
    limits.check_limit(metadata.num_columns, limits.MAX_COLUMNS, "columns", path)
    limits.check_limit(metadata.num_rows * metadata.num_columns, limits.MAX_VALUES, "cells", path)
    size = sum(metadata.row_group(n).total_byte_size for n in range(metadata.num_row_groups))
    limits.check_limit(size, limits.MAX_FILE_BYTES, "bytes when decompressed", path)
