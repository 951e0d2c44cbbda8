"""From a path to lines of text: decompression, decoding and line ends."""

import bz2
import codecs
import gzip
import lzma
import re
import unicodedata
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from io import BufferedIOBase
from pathlib import Path
from typing import IO

from ract_lib.errors import InputError
from ract_lib.readers import limits
from ract_lib.records import Notice

_ZIP_MAGIC = b"PK\x03\x04"
_XLS_MAGIC = b"\xd0\xcf\x11\xe0"
_GZIP_MAGIC = b"\x1f\x8b"
_CHUNK_BYTES = 2**24
_MARKED_ENCODINGS = (
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_INVISIBLE = "\ufeff\u200b\u200e\u200f\u2060"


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


def is_workbook(path: Path) -> bool:
    magic = leading_bytes(path)
    if not magic.startswith(_ZIP_MAGIC):
        return magic.startswith(_XLS_MAGIC)
    with explained(path), zipfile.ZipFile(path) as archive:
        return not {"[Content_Types].xml", "content.xml"}.isdisjoint(archive.namelist())


def read_bytes(path: Path) -> bytes:
    """Return a file's content, unpacked from gzip, bzip2, xz or a zip archive of one file."""
    magic = leading_bytes(path)
    with explained(path), path.open("rb") as packed:
        unpacked = _unpacker(packed, magic, path)
        if unpacked is None:
            return packed.read()
        chunks, size = [], 0
        with unpacked:
            while chunk := unpacked.read(_CHUNK_BYTES):
                chunks.append(chunk)
                size += len(chunk)
                limits.check_expansion(size, packed.tell(), path)
    return b"".join(chunks)


def read_lines(path: Path, encoding: str | None = None) -> tuple[list[str], list[Notice]]:
    """Return a text file's lines, whatever its encoding and line ends."""
    text, notices = _decode(read_bytes(path), path, encoding)
    if "\0" in text:
        raise InputError("is not a text file, or it needs `encoding` to be set", path)
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    limits.check_limit(text.count("\n"), limits.MAX_LINES, "lines", path)
    # Ctrl-Z is the end-of-file mark that `copy` appends on Windows.
    lines = text.removesuffix("\x1a").split("\n")
    return (lines if text.isascii() else [plain_text(line) for line in lines]), notices


def plain_text(text: str) -> str:
    """Remove the differences between texts that look alike."""
    for character in _INVISIBLE:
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


def _unpacker(packed: IO[bytes], magic: bytes, path: Path) -> IO[bytes] | BufferedIOBase | None:
    if magic.startswith(_GZIP_MAGIC):
        return gzip.open(packed)
    if magic.startswith(b"BZh") and magic[4:8] == b"1AY&":
        return bz2.open(packed)
    if magic.startswith(b"\xfd7zXZ"):
        return lzma.open(packed)
    return _only_member(packed, path) if magic.startswith(_ZIP_MAGIC) else None


def _only_member(packed: IO[bytes], path: Path) -> IO[bytes]:
    with zipfile.ZipFile(packed) as archive:
        files = (member for member in archive.infolist() if not member.is_dir())
        members = [file for file in files if not file.filename.startswith("__MACOSX/")]
        if len(members) != 1:
            raise InputError(f"is an archive of {len(members)} files; unpack it first", path)
        limits.check_expansion(members[0].file_size, members[0].compress_size, path)
        return archive.open(members[0])


def _decode(content: bytes, path: Path, stated: str | None) -> tuple[str, list[Notice]]:
    if content[257:263] in (b"ustar\0", b"ustar "):
        raise InputError("is a tar archive; unpack it first", path)
    marked = next((name for mark, name in _MARKED_ENCODINGS if content.startswith(mark)), None)
    encoding = marked or stated or _unmarked_utf16(content)
    try:
        return content.decode(encoding or "utf-8"), []
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
    if encoding is None and (text := _as_western(content)) is not None:
        remark = (
            f"{path.name} is not UTF-8 (line {line}) and was read as Windows-1252; "
            "if accented names look wrong, set `encoding`."
        )
        return text, [Notice(remark)]
    raise InputError(
        f"is not {encoding or 'UTF-8 or Western Windows'} text; save it as UTF-8, or set "
        "`encoding` (such as cp1251 or shift_jis)",
        path,
        f"line {line}",
    )


def _as_western(content: bytes) -> str | None:
    """Read bytes that are not UTF-8 as Windows-1252, unless they are words of another script."""
    text = content.decode(errors="surrogateescape")
    if re.search("[\udc80-\udcff]{3}", text):
        return None
    try:
        return re.sub(
            "[\udc80-\udcff]",
            lambda byte: byte[0].encode(errors="surrogateescape").decode("cp1252"),
            text,
        )
    except UnicodeDecodeError:
        return None


def _unmarked_utf16(content: bytes) -> str | None:
    even, odd = content[0:400:2], content[1:400:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le"
    if even.count(0) > len(even) / 2 > odd.count(0):
        return "utf-16-be"
    return None
