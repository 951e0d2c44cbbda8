"""File names that hold a digest of all that the file depends on.

A changed setting or input therefore names a new file, and whatever is unchanged is found again,
however the last run ended.
"""

import hashlib
import json
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from ract_lib.storage import sha256
from ract_lib.version import __version__

ID_PATTERN = r"[A-Za-z0-9_]*-[0-9a-f]{12}"
_HASHED_BYTES = 32 * 2**20


def identifier(name: str, *dependencies: Any) -> str:
    """A readable stem that is safe in a path or a command, whatever `name` holds."""
    digest = hashlib.sha256(json.dumps([name, *dependencies], sort_keys=True).encode())
    return f"{re.sub(r'[^A-Za-z0-9]+', '_', name)[:40] or '_'}-{digest.hexdigest()[:12]}"


def settings_key(
    block: BaseModel, only: Iterable[str] | None = None, without: Iterable[str] = ()
) -> list[Any]:
    """A block's settings, with the release, since a later one may correct a result."""
    include = None if only is None else set(only)
    settings = block.model_dump(
        mode="json", include=include, exclude=set(without), exclude_defaults=True
    )
    return [__version__, settings]


def fingerprint(files: list[Path]) -> list[Any]:
    """The files' contents, or their sizes and times where hashing would slow every start."""
    stats = [file.stat() for file in files]
    if sum(stat.st_size for stat in stats) <= _HASHED_BYTES:
        return [[str(file), sha256(file)] for file in files]
    return [[str(f), stat.st_size, stat.st_mtime_ns] for f, stat in zip(files, stats, strict=True)]
