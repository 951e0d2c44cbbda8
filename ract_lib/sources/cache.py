"""The download cache: its folder, its checksummed files, and taking turns at filling it."""

import errno
import fcntl
import hashlib
import json
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

import pyarrow as pa
import pyarrow.parquet as pq

from ract_lib import storage
from ract_lib.config.services import Services
from ract_lib.errors import InputError
from ract_lib.sources.progress import say

_LOCKS_UNSUPPORTED = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP)

T = TypeVar("T")


def cache_folder(services: Services) -> Path:
    if chosen := services.cache_dir or os.environ.get("RACT_CACHE_DIR"):
        return Path(chosen).expanduser()
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "ract")


def server_key(url: str) -> str:
    """A folder name that keeps a mirror's answers apart from the real service's."""
    return hashlib.sha256(url.encode()).hexdigest()[:12]


def checksum(table: pa.Table, about: dict[str, Any] | None = None) -> str:
    """A digest of the values, which does not depend on how Parquet encodes them."""
    digest = hashlib.sha256(json.dumps([table.column_names, about], sort_keys=True).encode())
    for column in table.columns:
        if pa.types.is_integer(column.type):
            digest.update(column.to_numpy().tobytes())
        else:
            digest.update(json.dumps(column.to_pylist()).encode())
    return digest.hexdigest()[:32]


def write_checked(table: pa.Table, path: Path, about: dict[str, Any]) -> None:
    stamp = {
        "about": about,
        "checksum": checksum(table, about),
        "format_version": storage.FORMAT_VERSION,
    }
    # Counts split into byte planes are smaller, and faster to write, than with a dictionary.
    planes = {f.name: "BYTE_STREAM_SPLIT" for f in table.schema if pa.types.is_integer(f.type)}
    with storage.atomic_path(path) as scratch:
        pq.write_table(
            table.replace_schema_metadata({"ract": json.dumps(stamp)}),
            scratch,
            compression="zstd",
            use_dictionary=not planes,
            column_encoding=planes or None,
        )


def read_checked(path: Path) -> tuple[pa.Table, dict[str, Any]]:
    """Return what `write_checked` was given. Parquet alone lets most flipped bits through."""
    if not path.is_file():
        raise InputError("is missing", path)
    try:
        stamp = storage.read_metadata(path)
        with pq.ParquetFile(path, pre_buffer=False) as file:
            table = file.read(use_threads=False)
        if checksum(table, stamp["about"]) == stamp["checksum"]:
            return table, stamp["about"]
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError, pa.ArrowException):
        pass  # Damage shows as any of these, depending on where it is.
    raise InputError("is damaged; delete it and run again", path)


def usable(path: Path, read: Callable[[Path], T]) -> T | None:
    """What `read` makes of a cached file, unless that is absent or damaged."""
    if not path.exists():
        return None
    try:
        return read(path)
    except InputError as error:
        say(f"Ignoring a cache file: {error}")
        return None


@contextmanager
def writing(folder: Path) -> Iterator[None]:
    """Be the only process that fills `folder`. Readers need no lock, as writes are atomic.

    The system releases the lock when its holder dies, so none is ever stale.
    """
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with (folder / "lock").open("a") as lock:
            if _acquire(lock.fileno(), folder):
                for left_by_a_kill in folder.rglob("*.partial"):
                    left_by_a_kill.unlink()
            yield
    except OSError as error:
        raise InputError(
            f"the download cache cannot be written ({error.strerror or error}); "
            "mend that, or name another folder as services.cache_dir",
            folder,
        ) from error


def _acquire(descriptor: int, folder: Path) -> bool:
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        say(f"Waiting for another run that is downloading into {folder}")
        fcntl.flock(descriptor, fcntl.LOCK_EX)
    except OSError as error:
        if error.errno not in _LOCKS_UNSUPPORTED:
            raise
        # Some cluster file systems have no locks. Two runs may then download the same file.
        return False
    return True
