"""From bytes to text, for configs and tables alike."""

import codecs
import re
from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path

from ract_lib.errors import InputError

INVISIBLE = "\ufeff\u200b\u200e\u200f\u2060"
_MARKED_ENCODINGS = (
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_AS_WESTERN = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "surrogateescape") for byte in range(128, 256)
}


def decoded(
    chunks: Iterable[bytes], path: Path, stated: str | None, notes: list[str], has_key: bool = True
) -> Iterator[str]:
    """Yield each chunk's text. `has_key` says if the user can set `encoding` for this file."""
    chunks = iter(chunks)
    first = next(chunks, b"")
    marked = next((name for mark, name in _MARKED_ENCODINGS if first.startswith(mark)), None)
    encoding = marked or stated or _unmarked_utf16(first)
    errors = "strict" if encoding else "surrogateescape"
    decoder = codecs.getincrementaldecoder(encoding or "utf-8")(errors)
    line, is_western = 1, False
    for chunk in chain([first], chunks, [b""]):
        try:
            text = decoder.decode(chunk, final=not chunk)
        except UnicodeError as error:
            line += chunk.count(b"\n", 0, getattr(error, "start", 0))
            raise _undecodable(encoding, path, line, has_key) from None
        if not text.isascii() and (stray := _STRAY_BYTE.search(text)):
            at = line + text.count("\n", 0, stray.start())
            # Three such bytes in a row are a word of another script.
            is_foreign = re.search("[\udc80-\udcff]{3}", text)
            if is_foreign or _STRAY_BYTE.search(text := text.translate(_AS_WESTERN)):
                raise _undecodable(encoding, path, at, has_key)
            if not is_western:
                remedy = "set `encoding`" if has_key else "save it as UTF-8"
                notes.append(
                    f"{path.name} is not UTF-8 (line {at}) and was read as Windows-1252; "
                    f"if accented names look wrong, {remedy}."
                )
            is_western = True
        line += text.count("\n")
        yield text


def _undecodable(encoding: str | None, path: Path, line: int, has_key: bool) -> InputError:
    other = ", or set `encoding` (such as cp1251 or shift_jis)" if has_key else ""
    cause = f"is not {encoding or 'UTF-8 or Western Windows'} text; save it as UTF-8{other}"
    return InputError(cause, path, f"line {line}")


def _unmarked_utf16(content: bytes) -> str | None:
    even, odd = content[0:400:2], content[1:400:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le"
    if even.count(0) > len(even) / 2 > odd.count(0):
        return "utf-16-be"
    return None
