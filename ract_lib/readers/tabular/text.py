"""From a path to lines of text: decompression, decoding and line ends."""

import bz2
import gzip
import lzma
import re
import unicodedata
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from io import BytesIO
from pathlib import Path
from typing import IO, Any

from ract_lib.config.decoding import INVISIBLE, decoded
from ract_lib.errors import OUT_OF_MEMORY, InputError
from ract_lib.readers import limits
from ract_lib.records import Notice

_ZIP_MAGIC = b"PK\x03\x04"
_XLS_MAGIC = b"\xd0\xcf\x11\xe0"
_DECOMPRESSORS: dict[bytes, Callable[..., Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh.1AY&": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}
_CHUNK_BYTES = 2**22
# What a table takes beside its text, at the least.
_BYTES_PER_LINE = 400
_BYTES_PER_COLUMN = 600
_BYTES_PER_CELL = 12
_SAMPLED_CHARACTERS = 2**16


def require_file(path: Path) -> Path:
    if path.is_dir():
        raise InputError("is a folder, but a file is needed", path)
    if not path.exists():
        raise InputError("no such file", path)
    return path


def leading_bytes(path: Path) -> bytes:
    """Return the bytes that tell a file's type, once it is known to exist and to be in bounds."""
    with explained(path), require_file(path).open("rb") as file:
        limits.check_limit(path.stat().st_size, limits.MAX_FILE_BYTES, "bytes", path)
        return file.read(8)


def decompressor(magic: bytes) -> Callable[..., Any] | None:
    return next((each for mark, each in _DECOMPRESSORS.items() if re.match(mark, magic)), None)


def is_workbook(path: Path) -> bool:
    magic = leading_bytes(path)
    if not magic.startswith(_ZIP_MAGIC):
        return magic.startswith(_XLS_MAGIC)
    with explained(path), zipfile.ZipFile(path) as archive:
        return not {"[Content_Types].xml", "content.xml"}.isdisjoint(archive.namelist())


def read_bytes(path: Path) -> bytes:
    """Return a file's content, unpacked from gzip, bzip2, xz or a zip archive of one file."""
    content, budget = BytesIO(), limits.MemoryBudget(path)
    with explained(path):
        for chunk in _chunks(path):
            content.write(chunk)
            budget.require(2 * content.tell())  # as it is, and parsed
        return content.getvalue()


def read_lines(path: Path, encoding: str | None = None) -> tuple[list[str], list[Notice]]:
    """Return a text file's lines, whatever its encoding and line ends."""
    notes: list[str] = []
    lines: list[str] = []
    unfinished = ""
    with explained(path):
        pieces = _within_limits(decoded(_chunks(path), path, encoding, notes), path)
        # No line is made before all is known to be in bounds: lines cost far more than their text.
        pieces.reverse()
        while pieces:
            text = unfinished + pieces.pop()
            *finished, unfinished = text.split("\n")
            lines += finished if text.isascii() else map(plain_text, finished)
        # Ctrl-Z is the end-of-file mark that `copy` appends on Windows.
        lines.append(plain_text(unfinished.removesuffix("\x1a")))
    return lines, [*map(Notice, notes)]


def plain_text(text: str) -> str:
    """Remove the differences between texts that look alike."""
    for character in INVISIBLE:
        text = text.replace(character, "")
    return unicodedata.normalize("NFC", text.replace("\xa0", " ").replace("\u202f", " "))


@contextmanager
def explained(path: Path) -> Iterator[None]:
    try:
        yield
    except (EOFError, zlib.error, lzma.LZMAError, gzip.BadGzipFile, zipfile.BadZipFile) as error:
        raise InputError(f"is damaged or cut short ({error})", path) from None
    except (OSError, RuntimeError) as error:  # zipfile's error for a password is a RuntimeError
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"cannot be read ({cause})", path) from None
    except MemoryError:
        raise InputError(OUT_OF_MEMORY, path) from None


def _chunks(path: Path) -> Iterator[bytes]:
    magic, size = leading_bytes(path), 0
    with path.open("rb") as packed, _unpacker(packed, magic, path) or packed as unpacked:
        while chunk := unpacked.read(_CHUNK_BYTES):
            if not size and chunk[257:263] in (b"ustar\0", b"ustar "):
                raise InputError("is a tar archive; unpack it first", path)
            size += len(chunk)
            limits.check_expansion(size, size if unpacked is packed else packed.tell(), path)
            yield chunk


def _within_limits(texts: Iterator[str], path: Path) -> list[str]:
    """Collect a file's text, with plain line ends, and stop at the first limit that it passes."""
    pieces, budget = [], limits.MemoryBudget(path)
    lines = last_length = columns = needed = 0
    for text in _with_plain_line_ends(texts):
        if "\0" in text:
            raise InputError("is not a text file, or it needs `encoding` to be set", path)
        count = text.count("\n")
        # A line that ends in the piece that it starts in is far shorter than the limit.
        last_length += text.index("\n") if count else len(text)
        if last_length > limits.MAX_LINE_CHARACTERS:
            cause = f"is too long; the limit is {limits.MAX_LINE_CHARACTERS:,} characters a line"
            raise InputError(cause, path, f"line {lines + 1}")
        sample = text[:_SAMPLED_CHARACTERS]
        density = max(map(sample.count, "\t,;| ")) / max(1, len(sample))
        columns = max(columns, min(int(density * last_length), limits.MAX_COLUMNS))
        last_length = len(text) - text.rindex("\n") - 1 if count else last_length
        lines += count
        limits.check_limit(lines, limits.MAX_LINES, "lines", path)
        needed += int(len(text) * (1 + _BYTES_PER_CELL * density)) + _BYTES_PER_LINE * count
        budget.require(needed + _BYTES_PER_COLUMN * columns)
        pieces.append(text)
    return pieces


def _with_plain_line_ends(texts: Iterator[str]) -> Iterator[str]:
    held = ""  # carriage returns whose line feed may open the next piece
    for text in texts:
        text = held + text
        held = text[-2:][len(text[-2:].rstrip("\r")) :]
        text = text.removesuffix(held)
        if "\r" in text:
            text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
        yield text
    yield "\n" * len(held)


def _unpacker(packed: IO[bytes], magic: bytes, path: Path) -> IO[bytes] | None:
    if opener := decompressor(magic):
        return opener(packed)
    return _only_member(packed, path) if magic.startswith(_ZIP_MAGIC) else None


def _only_member(packed: IO[bytes], path: Path) -> IO[bytes]:
    with zipfile.ZipFile(packed) as archive:
        files = (member for member in archive.infolist() if not member.is_dir())
        members = [file for file in files if not file.filename.startswith("__MACOSX/")]
        if len(members) != 1:
            raise InputError(f"is an archive of {len(members)} files; unpack it first", path)
        limits.check_expansion(members[0].file_size, members[0].compress_size, path)
        return archive.open(members[0])
