"""The parts that a page is made of. All their text is plain: the template escapes it."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal, TypeAlias

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass
class Text:
    text: str
    style: Literal["plain", "quiet", "found", "unclear", "warning", "quote", "code"] = "plain"


@dataclass
class Notes:
    items: Sequence[str]


@dataclass
class Cell:
    text: str
    aside: str = ""  # smaller, on a second line
    style: Literal["", "strong", "flag", "good", "quiet", "code"] = ""
    order: float | None = None  # what it sorts by, if not its text
    link: "Section | None" = None


@dataclass
class Table:
    """A heading that starts with `#` marks a column of numbers."""

    headings: Sequence[str]
    rows: Sequence[Sequence[Cell | str]]
    caption: str = ""
    sortable: bool = False


@dataclass
class Picture:
    name: Sequence[str]  # joined and made safe, these are the file's name
    draw: Callable[[], "Figure"]
    title: str
    caption: str
    simulated: bool = False


@dataclass
class Fold:
    summary: str
    blocks: "Sequence[Block]"


@dataclass(eq=False)
class Section:
    title: str
    blocks: "Sequence[Block]" = field(default_factory=list)
    simulated: bool = False


Block: TypeAlias = Text | Notes | Table | Picture | Fold | Section


def walk(blocks: Iterable[Block]) -> Iterator[Block]:
    for block in blocks:
        yield block
        if isinstance(block, Fold | Section):
            yield from walk(block.blocks)
