"""Atomic writes, and the versioned Parquet files at which stages meet."""

import hashlib
import json
import os
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from ract_lib.errors import InputError

FORMAT_VERSION = 1
_METADATA_KEY = b"ract"
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


@contextmanager
def atomic_path(path: Path) -> Iterator[Path]:
    """Yield a scratch path that replaces `path` only if the block succeeds."""
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".{uuid.uuid4().hex[:12]}.partial")
    try:
        yield scratch
        with scratch.open("rb") as written:
            os.fsync(written.fileno())
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)


def write_text(text: str, path: Path) -> None:
    with atomic_path(path) as scratch:
        scratch.write_text(text, encoding="utf-8")


def write_parquet(
    table: pd.DataFrame | pa.Table, path: Path, metadata: Mapping[str, Any] | None = None
) -> None:
    """Store the columns of `table` (not its index) with JSON `metadata` and the format version."""
    if isinstance(table, pd.DataFrame):
        table = pa.Table.from_pandas(table, preserve_index=False)
    stamp = json.dumps({**(metadata or {}), "format_version": FORMAT_VERSION})
    with atomic_path(path) as scratch:
        stamped = table.replace_schema_metadata(
            {**(table.schema.metadata or {}), _METADATA_KEY: stamp}
        )
        pq.write_table(stamped, scratch, compression="zstd")


def read_metadata(path: Path) -> dict[str, Any]:
    """Return what `write_parquet` stored beside the table, refusing formats we cannot read."""
    try:
        stamp = (pq.read_schema(path).metadata or {}).get(_METADATA_KEY)
    except (OSError, pa.ArrowInvalid) as error:
        raise InputError(f"cannot be read ({error}); delete it and run again", path) from None
    if stamp is None:
        raise InputError("was not written by RACT: it has no format version", path)
    metadata: dict[str, Any] = json.loads(stamp)
    if (version := metadata["format_version"]) > FORMAT_VERSION:
        raise InputError(
            f"has format version {version}, but this release reads up to {FORMAT_VERSION}; "
            "upgrade RACT",
            path,
        )
    return metadata


def read_arrow(path: Path, columns: list[str] | None = None) -> pa.Table:
    read_metadata(path)
    with pq.ParquetFile(path) as file:
        return file.read(columns=columns)


def read_parquet(path: Path, columns: list[str] | None = None) -> pd.DataFrame:
    return read_arrow(path, columns).to_pandas()


def write_tsv(table: pd.DataFrame, path: Path) -> None:
    """Write a TSV in which text that a spreadsheet would evaluate has a leading apostrophe."""
    guarded = table.rename(columns=_as_text)
    for column in guarded.columns:
        if not pd.api.types.is_numeric_dtype(guarded[column]):
            guarded[column] = guarded[column].map(_as_text)
    with atomic_path(path) as scratch:
        guarded.to_csv(scratch, sep="\t", index=False, float_format="%.10g", lineterminator="\n")


def write_table(table: pd.DataFrame, path: Path, metadata: Mapping[str, Any] | None = None) -> None:
    """Parquet or TSV, by the suffix. In TSV a matrix row, `values`, is one cell of numbers."""
    if path.suffix == ".parquet":
        return write_parquet(table, path, metadata)
    if "values" in table:
        table = table.assign(values=[" ".join(f"{x:.3g}" for x in row) for row in table["values"]])
    return write_tsv(table, path)


def _as_text(cell: object) -> object:
    if isinstance(cell, str) and cell.lstrip(" ").startswith(_FORMULA_STARTS):
        return f"'{cell}"
    return cell


def identity(path: Path) -> tuple[int, ...]:
    """What changes whenever a file is written or replaced, even if its time is then set back."""
    stat = path.stat()
    return stat.st_dev, stat.st_ino, stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns


def sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
