"""What a cell's text means: missing, a number in either decimal convention, or text."""

import re
from collections.abc import Iterable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

MISSING = frozenset(
    {"", "na", "n/a", "n.a.", "nan", "-nan", "<na>", "#n/a", "null", "'--", "--", "-", "."}
    | {"\u2013", "\u2014", "[not available]", "[not applicable]", "[not evaluated]", "[unknown]"}
)
# Among text these could be levels of a factor, but not among numbers.
MISSING_NUMBERS = MISSING | {"none", "missing", "?"}

_ENOUGH_VOTES = 200
_EXPONENT = r"([eE][-+]?\d+)?"
_SIGN = "[-+\u2212]?"
_NUMBERS = {
    ".": rf"{_SIGN}((\d+|[1-9]\d{{0,2}}([, ']\d{{3}})+)(\.\d*)?|\.\d+){_EXPONENT}",
    ",": rf"{_SIGN}((\d+|[1-9]\d{{0,2}}([. ']\d{{3}})+)(,\d*)?|,\d+){_EXPONENT}",
}
_RESPELLINGS = {
    ".": {",": "", " ": "", "'": "", "\u2212": "-"},
    ",": {".": "", ",": ".", " ": "", "'": "", "\u2212": "-"},
}
_PATTERNS = {mark: re.compile(pattern, re.ASCII) for mark, pattern in _NUMBERS.items()}


class NotANumber(Exception):
    def __init__(self, position: int):
        self.position = position


def name_key(name: str) -> str:
    """Reduce a column's name to what its spellings share: `Sample ID`, `sample_id`, `sampleID`."""
    return re.sub(r"[\W_]+", "", name.casefold())


def is_number(cell: str, marks: str = ".,") -> bool:
    return any(_PATTERNS[mark].fullmatch(cell) for mark in marks)


def is_fraction(cell: str) -> bool:
    return is_number(cell) and not cell.removesuffix(".0").isdecimal()


def is_text(cell: str) -> bool:
    return not is_number(cell) and cell.lower() not in MISSING_NUMBERS


def decimal_evidence(cells: Iterable[str]) -> tuple[str | None, str | None]:
    """Return the decimal mark that most cells prove, and a cell that reads both ways (1,234)."""
    votes = {".": 0, ",": 0}
    ambiguous = None
    for cell in cells:
        if "," in cell or "." in cell:
            marks = [mark for mark in votes if is_number(cell, mark)]
            if len(marks) == 1:
                votes[marks[0]] += 1
                if votes[marks[0]] == _ENOUGH_VOTES:
                    break
            elif marks and (ambiguous is None or "," in cell):
                ambiguous = cell
    return (max(votes, key=votes.__getitem__) if any(votes.values()) else None), ambiguous


def with_decimal_point(cell: str, decimal: str) -> str:
    """Respell a number as Python reads it."""
    return cell.translate(str.maketrans(_RESPELLINGS[decimal]))


def parse_numbers(cells: pa.Array, decimal: str) -> np.ndarray:
    """Convert text to float64, with NaN for missing cells. Raises `NotANumber` at any other."""
    if decimal == ".":
        try:
            # A failing cast is slow, so the common missing marks are taken out first.
            blank = pc.is_in(cells, pa.array(["", "NA"], cells.type))
            return _finite(pc.if_else(blank, None, cells) if blank.true_count else cells)
        except pa.ArrowInvalid:
            pass
    cells = pc.utf8_trim_whitespace(cells)
    missing = pc.is_in(pc.utf8_lower(cells), pa.array(sorted(MISSING_NUMBERS), cells.type))
    valid = pc.or_(missing, pc.match_substring_regex(cells, f"^{_NUMBERS[decimal]}$"))
    if valid.false_count:
        raise NotANumber(pc.index(valid, False).as_py())
    cells = pc.if_else(missing, None, cells)
    for old, new in _RESPELLINGS[decimal].items():
        cells = pc.replace_substring(cells, old, new)
    return _finite(cells)


def _finite(cells: pa.Array) -> np.ndarray:
    numbers = cells.cast(pa.float64()).to_numpy(zero_copy_only=False)
    if (infinite := np.isinf(numbers)).any():
        raise NotANumber(int(infinite.argmax()))
    return numbers
