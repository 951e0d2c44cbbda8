"""A user's Parquet file as a table."""

from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from ract_lib.errors import InputError
from ract_lib.readers import limits
from ract_lib.readers.tabular.delimited import SEPARATOR
from ract_lib.readers.tabular.table import Table

_BATCH_CELLS = 2**23


def read_parquet_table(path: Path) -> Table:
    """Spell the cells as text, which loses no digit, so that all the tables' rules apply."""
    rows: list[str] = []
    try:
        with pq.ParquetFile(path) as file:
            _check_size(file.metadata, path)
            names = file.schema_arrow.names
            # pandas stores its index last.
            index = (file.schema_arrow.pandas_metadata or {}).get("index_columns", [])
            order = sorted(range(len(names)), key=lambda column: names[column] not in index)
            for batch in file.iter_batches(max(1, _BATCH_CELLS // max(1, len(names)))):
                texts = [_spelt(batch.column(column)) for column in order]
                joined = pc.binary_join_element_wise(*texts, SEPARATOR, null_handling="replace")
                rows += joined.to_pylist()
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"cannot be read as a flat Parquet table ({error})", path) from None
    if not rows:
        raise InputError("is empty", path)
    header = ["" if names[n].startswith("__index_level_") else names[n].strip() for n in order]
    return Table(path, header, rows, list(range(1, len(rows) + 1)), header_line=0, decimal=".")


def _spelt(column: pa.Array) -> pa.Array:
    if pa.types.is_floating(column.type):
        return column.cast(pa.float64()).cast(pa.string())
    if pa.types.is_integer(column.type):
        return column.cast(pa.string())
    return pc.replace_substring(column.cast(pa.string()), SEPARATOR, "")


def _check_size(metadata: pq.FileMetaData, path: Path) -> None:
    limits.check_limit(metadata.num_rows, limits.MAX_LINES, "rows", path)
    limits.check_limit(metadata.num_columns, limits.MAX_COLUMNS, "columns", path)
    limits.check_limit(metadata.num_rows * metadata.num_columns, limits.MAX_VALUES, "cells", path)
    size = sum(metadata.row_group(n).total_byte_size for n in range(metadata.num_row_groups))
    limits.check_limit(size, limits.MAX_FILE_BYTES, "bytes when decompressed", path)
