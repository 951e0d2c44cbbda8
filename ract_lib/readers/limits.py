"""Limits on the size of input. They lie well above real use, and docs/formats.md lists them."""

from pathlib import Path

from ract_lib.errors import InputError

MAX_FILE_BYTES = 8 * 2**30  # on disk, and again when decompressed
MAX_WORKBOOK_BYTES = 2 * 2**30  # decompressed
MAX_WORKBOOK_CELLS = 100_000_000
MAX_LINES = 50_000_000
MAX_COLUMNS = 2_000_000
MAX_VALUES = 1_000_000_000
MAX_VOXELS = 250_000_000
# Real tables shrink less than a hundredfold. Small files may expand as they like.
MAX_EXPANSION = 250
FREE_EXPANSION_BYTES = 256 * 2**20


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
