"""Names for files and anchors that are safe and distinct, whatever users called things."""

import re
import unicodedata
from collections.abc import Iterable

_LONGEST_PART = 40


class Names:
    def __init__(self) -> None:
        self._taken: set[str] = set()

    def new(self, parts: Iterable[str]) -> str:
        """Lower case only, since some file systems ignore case."""
        stem = "_".join(filter(None, map(_slug, parts))) or "unnamed"
        name, repeat = stem, 1
        while name in self._taken:
            repeat += 1
            name = f"{stem}_{repeat}"
        self._taken.add(name)
        return name


def _slug(text: str) -> str:
    plain = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    return re.sub(r"[^a-z0-9]+", "_", plain.lower())[:_LONGEST_PART].strip("_")
