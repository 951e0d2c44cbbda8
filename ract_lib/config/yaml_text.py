"""YAML as people save it, within limits: a config file, or a value on the command line."""

import re
from collections.abc import Hashable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from ract_lib.config.decoding import INVISIBLE, decoded
from ract_lib.config.extent import MAX_FILE_BYTES, Extent
from ract_lib.errors import InputError

_ODD_SPACE = "[\xa0\u2000-\u200a\u202f\u205f\u3000]"
# Between two letters it is part of a name, and may be so in a file's name too.
_PASTED_SPACE = re.compile(rf"(?<!\w){_ODD_SPACE}|{_ODD_SPACE}(?!\w)")


@dataclass(frozen=True)
class Document:
    settings: Any
    root: yaml.Node | None = None

    def line_of(self, keys: Sequence[str | int]) -> int | None:
        """The line of the deepest of `keys` that the file itself holds."""
        node, line = self.root, None
        for wanted in keys:
            pairs = node.value if isinstance(node, yaml.MappingNode) else []
            found = next((pair for pair in pairs[::-1] if pair[0].value == str(wanted)), None)
            if found is None:
                break
            line, node = found[0].start_mark.line + 1, found[1]
        return line


def read_document(path: Path, notes: list[str]) -> Document:
    try:
        with path.open("rb") as file:
            content = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read the config: {error.strerror}", path) from None
    if len(content) > MAX_FILE_BYTES:
        raise InputError(f"is too large for a config; the limit is {MAX_FILE_BYTES:,} bytes", path)
    text = "".join(decoded([content], path, None, notes, has_key=False)).removesuffix("\x1a")
    text = re.sub(f"[{INVISIBLE}]", "", re.sub("\r{1,2}\n?", "\n", text) if "\r" in text else text)
    if not (pasted := _PASTED_SPACE.search(text)):
        return _parse(text, path)
    try:
        document = _parse(_PASTED_SPACE.sub(" ", text), path)
    except InputError:
        with suppress(InputError):  # After a colon in a title, it is what keeps the line valid.
            return _parse(text, path)
        raise
    line = text.count("\n", 0, pasted.start()) + 1
    notes.append(f"{path.name}: non-breaking spaces, first on line {line}, were read as spaces.")
    return document


def require_bounded(value: str, option: str) -> None:
    """Refuse a value of the command line that would swamp the YAML parser that gets it next."""
    with suppress(yaml.YAMLError), _loader(value, option) as loader:
        loader.get_single_node()


def _parse(text: str, path: Path) -> Document:
    try:
        with _loader(text, path) as loader:
            root = loader.get_single_node()
            return Document(root and loader.construct_document(root), root)
    except yaml.MarkedYAMLError as error:
        # A missing colon shows only at the next key, but its context is its own line.
        is_late = error.context == "while scanning a simple key"
        mark = error.context_mark if is_late else error.problem_mark
        cause = f"not valid YAML: {str(error.problem)[:200]}"
        raise InputError(cause, path, f"line {mark.line + 1}" if mark else None) from None
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, error.position) + 1
        cause = f"holds the control character U+{error.character:04X}; save it as plain UTF-8 text"
        raise InputError(cause, path, f"line {line}") from None


@contextmanager
def _loader(text: str, source: Path | str) -> Iterator["_Loader"]:
    loader = _Loader(text)
    try:
        yield loader
    except (ValueError, OverflowError) as error:  # a limit, or an escape such as "\UFFFFFFFF"
        place = f"line {loader.last_line}" if isinstance(source, Path) else None
        raise InputError(str(error), source, place) from None


class _Loader(yaml.SafeLoader):
    """Refuses repeated keys, and keeps as text what YAML 1.1 would mangle: `no`, `007`, dates."""

    def __init__(self, text: str):
        super().__init__(text)
        self.last_line, self._depth, self._extent = 1, 0, Extent()

    def compose_node(self, parent: yaml.Node | None, index: Any) -> yaml.Node | None:
        event = self.peek_event()
        self.last_line = event.start_mark.line + 1
        self._depth += 1
        is_alias = isinstance(event, yaml.AliasEvent)
        self._extent.add_text(getattr(event, "value", ""), self._depth)
        node = super().compose_node(parent, index)
        if is_alias and node:
            self._add_copy(node, self._depth)
        self._depth -= 1
        return node

    def _add_copy(self, node: yaml.Node, depth: int) -> None:
        """Count what an alias stands for before `<<` or a message writes it out."""
        if node.end_mark is None:
            raise InputError("an alias stands for a block that holds it, and so has no end")
        if isinstance(node, yaml.ScalarNode):
            self._extent.add_text(node.value, depth)
            return
        self._extent.add(1, 0, depth)
        for item in node.value:
            for child in item if isinstance(item, tuple) else [item]:
                self._add_copy(child, depth + 1)

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Hashable, Any]:
        seen = set()
        for key, _ in node.value if isinstance(node, yaml.MappingNode) else ():
            if isinstance(key, yaml.ScalarNode) and key.value != "<<":
                if key.value in seen:
                    raise yaml.MarkedYAMLError(
                        problem=f"the key '{key.value}' is given twice", problem_mark=key.start_mark
                    )
                seen.add(key.value)
                key.tag = "tag:yaml.org,2002:str"
        return super().construct_mapping(node, deep)

    def text(self, node: yaml.ScalarNode) -> str:
        return str(self.construct_scalar(node))

    def number_or_text(self, node: yaml.ScalarNode) -> Any:
        """Pydantic turns the text into a number wherever one is wanted."""
        kind, text = int if node.tag.endswith("int") else float, self.text(node)
        try:
            return kind(text) if str(kind(text)) == text else text
        except ValueError:
            return text


for _tag in ("bool", "timestamp", "value"):
    _Loader.add_constructor(f"tag:yaml.org,2002:{_tag}", _Loader.text)
for _tag in ("int", "float"):
    _Loader.add_constructor(f"tag:yaml.org,2002:{_tag}", _Loader.number_or_text)
