"""A user's Parquet file as a table."""

from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from ract_lib.config.inputs import TableOptions
from ract_lib.errors import InputError
from ract_lib.readers import limits
from ract_lib.readers.tabular.columnar import check_shape, from_columns
from ract_lib.readers.tabular.table import Table


def read_parquet_table(path: Path, options: TableOptions) -> Table:
    try:
        with pq.ParquetFile(path) as file:
            _check_size(file.metadata, path)
            content = file.read()
        # pandas stores its index last.
        index = (content.schema.pandas_metadata or {}).get("index_columns", [])
        names, columns = content.column_names, content.columns
        order = sorted(range(len(names)), key=lambda column: names[column] not in index)
        header = ["" if names[n].startswith("__index_level_") else names[n] for n in order]
        return from_columns(path, header, [columns[n] for n in order])
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"cannot be read as a flat Parquet table ({error})", path) from None


def _check_size(metadata: pq.FileMetaData, path: Path) -> None:
    check_shape(metadata.num_rows, metadata.num_columns, path)
    size = sum(metadata.row_group(n).total_byte_size for n in range(metadata.num_row_groups))
    limits.check_limit(size, limits.MAX_FILE_BYTES, "bytes when decompressed", path)
