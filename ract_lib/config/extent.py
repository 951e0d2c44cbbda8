"""How large settings may grow. A few bytes of aliases, or of `like`, can stand for billions."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ract_lib.errors import InputError

MAX_FILE_BYTES = 5_000_000  # leaves room for the resolved config that a run stores
MAX_DEPTH = 30  # of blocks and lists, and of chains of `extends` or `like`
MAX_VALUES = 100_000
MAX_CHARACTERS = 2_000_000
MAX_TEXT = 20_000  # characters of one value


@dataclass
class Extent:
    """A running count that stops at the first limit, so that it is quick on any input."""

    values: int = 0
    characters: int = 0

    def add(self, values: int, characters: int, depth: int) -> None:
        self.values += values
        self.characters += characters
        if depth > MAX_DEPTH:
            raise InputError(f"is nested too deeply; the limit is {MAX_DEPTH} levels")
        for count, limit, unit in (
            (self.values, MAX_VALUES, "keys and values"),
            (self.characters, MAX_CHARACTERS, "characters"),
        ):
            if count > limit:
                raise InputError(
                    f"is too large with its aliases and 'like' written out; the limit is "
                    f"{limit:,} {unit}"
                )

    def add_text(self, text: str | bytes, depth: int) -> None:
        if len(text) > MAX_TEXT:
            raise InputError(f"has a value that is too long; the limit is {MAX_TEXT:,} characters")
        self.add(1, len(text), depth)

    def add_settings(self, value: Any, depth: int = 1) -> None:
        self.add_text(value if isinstance(value, str | bytes) else "", depth)
        if isinstance(value, Mapping):
            value = [*value, *value.values()]
        for item in value if isinstance(value, list | tuple) else ():
            self.add_settings(item, depth + 1)
