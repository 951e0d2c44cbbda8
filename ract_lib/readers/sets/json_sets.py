"""Sets in JSON: MSigDB's, lists of genes by name, and lists of records."""

import json
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ract_lib.errors import InputError
from ract_lib.readers.sets.members import Placed, gene_set
from ract_lib.readers.sets.tables import MEMBER_COLUMNS, SET_COLUMNS
from ract_lib.readers.tabular import name_key


class _Object(list[tuple[str, Any]]):
    """A JSON object as its pairs, since a dict would lose one of two sets with the same name."""

    def field(self, *names: str) -> Any:
        by_key = {name_key(key): value for key, value in self}
        return next((by_key[name] for name in names if name in by_key), None)


def json_sets(text: str, stem: str, path: Path) -> list[Placed]:
    try:
        content = json.loads(text, object_pairs_hook=_Object, parse_int=str)
        found = list(_sets(content, stem, path))
    except json.JSONDecodeError as error:
        raise InputError(f"is not valid JSON ({error.msg})", path, f"line {error.lineno}") from None
    except RecursionError:
        raise InputError("is nested too deeply to be gene sets", path) from None
    sets = [gene_set(name, about, members) for name, about, members in found]
    return [(each, f"entry {n}") for n, each in enumerate(sets, 1)]


def _sets(node: Any, name: str, path: Path) -> Iterator[tuple[str, str, list[str]]]:
    if isinstance(node, _Object):
        members = node.field(*MEMBER_COLUMNS, "symbols")
        if _is_names(members):
            own, about = node.field(*SET_COLUMNS, "name", "id"), node.field("description")
            for _, _, names in _sets(members, name, path):
                yield _text(own) or name, _text(about), names
            return
        for key, value in node:
            if isinstance(value, list):
                yield from _sets(value, key, path)
            elif all(not isinstance(other, list) for _, other in node):
                raise InputError(f"'{key}' needs a list of genes", path)
            elif name_key(key) not in ("name", "description", "version", "source", "organism"):
                yield key, "", [_text(value)]  # R writes a list of one without brackets
    elif _is_names(node):
        yield name, "", [_text(member) for member in node]
    elif isinstance(node, list):
        long: dict[str, list[str]] = defaultdict(list)
        for entry in node:
            if not isinstance(entry, _Object):
                raise InputError(f"'{name}' needs a list of genes, or of named sets", path)
            if member := _text(entry.field(*MEMBER_COLUMNS)):
                long[_text(entry.field(*SET_COLUMNS, "source")) or name].append(member)
            else:
                yield from _sets(entry, name, path)
        yield from ((own, "", members) for own, members in long.items())


def _is_names(node: Any) -> bool:
    return type(node) is list and all(isinstance(each, str | None) for each in node)


def _text(value: Any) -> str:
    return value.strip() if isinstance(value, str) else ""
