"""Limits on the size of input. They lie well above real use, and docs/limits.md lists them."""

import resource
from contextlib import suppress
from pathlib import Path

import pyarrow as pa

from ract_lib.errors import InputError

MAX_FILE_BYTES = 8 * 2**30  # on disk, and again when decompressed
MAX_WORKBOOK_BYTES = 2 * 2**30  # decompressed
MAX_SHEET_EXPANSION = 30  # bytes of memory for each of those bytes, beyond the free ones
MAX_WORKBOOK_CELLS = 100_000_000
MAX_LINES = 50_000_000
MAX_LINE_CHARACTERS = 64 * 2**20
MAX_COLUMNS = 2_000_000
MAX_VALUES = 1_000_000_000
MAX_VOXELS = 250_000_000
# Real tables shrink less than a hundredfold. Small files may expand as they like.
MAX_EXPANSION = 250
MAX_MEMORY_EXPANSION = 2500  # short lines take a hundred times their text
FREE_EXPANSION_BYTES = 256 * 2**20
_CONTAINER_MEMORY = Path("/sys/fs/cgroup/memory.max")


def check_limit(count: int, limit: int, unit: str, path: Path) -> None:
    if count > limit:
        raise InputError(f"is too large: it reaches {count:,} {unit}; the limit is {limit:,}", path)


def check_expansion(expanded: int, packed: int, path: Path) -> None:
    """Refuse content that is too large, or out of all proportion to the bytes it came from."""
    check_limit(expanded, MAX_FILE_BYTES, "bytes when decompressed", path)
    if expanded > max(FREE_EXPANSION_BYTES, MAX_EXPANSION * packed):
        raise InputError(
            f"is too large: it expands to {expanded:,} bytes or more, over the limit of "
            f"{MAX_EXPANSION} times its size; if it is genuine, decompress it first",
            path,
        )


def memory_allowed() -> int:
    """The bytes that this process may still take: of the machine, its container, or `ulimit -v`."""
    import psutil  # small files never need it

    used = psutil.Process().memory_info().rss
    allowed = [psutil.virtual_memory().total + psutil.swap_memory().total - used]
    with suppress(OSError, ValueError):  # there is no container, or its limit is "max"
        allowed.append(int(_CONTAINER_MEMORY.read_text()) - used)
    if (cap := resource.getrlimit(resource.RLIMIT_AS)[0]) != resource.RLIM_INFINITY:
        pa.allocate_buffer(1)  # Arrow reserves a gigabyte of addresses when it is first used.
        allowed.append(cap - psutil.Process().memory_info().vms)
    return max(0, min(allowed))


class MemoryBudget:
    """Refuses a file as soon as it is plain that it cannot be held, and not minutes later."""

    def __init__(self, path: Path):
        self._path = path
        self._allowed: int | None = None

    def require(self, needed: float) -> None:
        if needed < 2**24:  # A study can have thousands of small files.
            return
        if needed > max(FREE_EXPANSION_BYTES, MAX_MEMORY_EXPANSION * self._path.stat().st_size):
            raise InputError(
                f"is too large: reading it takes over {needed / 1e6:,.0f} MB, beyond the limit of "
                f"{MAX_MEMORY_EXPANSION:,} times its size; if it is genuine, decompress it first",
                self._path,
            )
        if self._allowed is None:
            self._allowed = memory_allowed()
        if needed > self._allowed:
            raise InputError(
                f"is too large: reading it takes over {self._allowed / 1e9:.1f} GB, the limit of "
                "the memory left to this process; allow more, or bring a smaller table",
                self._path,
            )
