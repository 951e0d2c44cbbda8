"""The names of an atlas's regions, from FSL's XML or from a table."""

import re
from collections.abc import Collection
from pathlib import Path
from xml.etree import ElementTree

from ract_lib.config.inputs import TableOptions
from ract_lib.errors import InputError
from ract_lib.readers.tabular import is_number, name_key
from ract_lib.readers.tabular.delimited import Rows
from ract_lib.readers.tabular.layout import read_records
from ract_lib.readers.tabular.text import read_bytes
from ract_lib.records import Notice

Entry = tuple[int, str, str | None]  # a label, its name and their place

# Both in order of preference.
_LABEL_COLUMNS = (
    *("labelid", "labelvalue", "labelindex", "labelnumber", "segid", "roiid", "regionid", "value"),
    *("intensity", "index", "label", "id", "idx", "number", "no", "code", "roi", "region"),
)
_NAME_COLUMNS = (
    *("name", "labelname", "regionname", "roiname", "structname", "structurename", "tractname"),
    *("fullname", "label", "region", "roi", "structure", "tract", "abbreviation", "description"),
)
_COUNTERS = ("", "x", "unnamed0")  # as pandas and R head them
_COLOUR = re.compile(r"#[0-9a-f]{3,8}", re.IGNORECASE)
_BACKGROUND = re.compile(
    r"background|unknown|unclassified|unlabel|undefined|clear|none|null|empty|outside|\?|^bg$",
    re.IGNORECASE,
)


def read_region_names(
    path: Path, present: Collection[int] = (), notices: list[Notice] | None = None
) -> dict[int, str]:
    """Return each region's name by its value in the label image, whose values are `present`."""
    notices = [] if notices is None else notices
    is_xml = path.suffix.lower() == ".xml"
    entries = _xml_entries(path) if is_xml else _table_entries(path, set(present), notices)
    names: dict[int, str] = {}
    for number, name, place in entries:
        if not name:
            raise InputError(f"label {number} has no name", path, place)
        if number in names:
            raise InputError(f"duplicate label {number}, already '{names[number]}'", path, place)
        names[number] = name
    background = names.pop(0, "none")
    if names and max(names) + 1 in present and not _BACKGROUND.search(background):
        text = (
            f"{path.name} gives '{background}' the label 0, which is the background, and lacks the "
            f"atlas's label {max(names) + 1}. If it counts from 0, every region has its "
            "neighbour's name: add 1 to its numbers."
        )
        notices.append(Notice(text, "warning"))
    if not names:
        raise InputError("names no regions; it needs a label number and a name on each line", path)
    return names


def _xml_entries(path: Path) -> list[Entry]:
    content = read_bytes(path).lstrip()
    try:
        atlas = ElementTree.fromstring(content)
        # These number the volumes of a 4D image from 0; their label images start at 1.
        shift = atlas.findtext("header/type", "").strip().lower().startswith("probabil")
        return [
            (int(label.attrib["index"]) + shift, " ".join((label.text or "").split()), None)
            for label in atlas.iter("label")
        ]
    except (ElementTree.ParseError, LookupError, ValueError) as error:
        raise InputError(f"is not an FSL atlas description ({error})", path) from None


def _table_entries(path: Path, present: set[int], notices: list[Notice]) -> list[Entry]:
    records = read_records(path, TableOptions())
    rows = records.uncommented()
    notices += records.notices
    # Anything above the first region is a title or a header.
    start = next((n for n, (cells, _) in enumerate(rows) if _is_region(cells)), len(rows))
    above, rows = [cells for cells, _ in reversed(rows[:start])], rows[start:]
    header: list[str] = max(above, key=_known_headings, default=[])
    widths = {len(cells) for cells, _ in rows}
    if widths == {len(header) + 1}:  # R leaves out the cell above its row names
        header = ["", *header]
    is_header = sum(map(bool, header)) > 1 and (records.delimiter != " " or widths == {len(header)})
    if is_header and rows:
        return _entries_by_header(header, rows, path, present, notices)
    entries: list[Entry] = []
    for cells, line in rows:
        if not _is_region(cells):
            raise InputError("needs a label number and a name", path, f"line {line}")
        words = [cell for cell in cells if _is_word(cell)]
        # Spaces separate the columns of FreeSurfer's tables, and the words of others' names.
        name = " ".join(words) if records.delimiter == " " else words[0]
        entries.append((_whole(next(filter(_is_whole, cells))), name, f"line {line}"))
    return entries


def _entries_by_header(
    header: list[str], rows: Rows, path: Path, present: set[int], notices: list[Notice]
) -> list[Entry]:
    keys = [name_key(name) for name in header]
    columns = [[cells[n] if n < len(cells) else "" for cells, _ in rows] for n in range(len(keys))]

    def named(names: tuple[str, ...], among: list[int]) -> list[int]:
        return [n for name in names for n in among if keys[n] == name]

    texts = [n for n, cells in enumerate(columns) if sum(map(_is_word, cells)) > len(rows) / 2]
    numbers = [n for n, cells in enumerate(columns) if sum(map(_is_whole, cells)) > len(rows) / 2]
    if not texts or not numbers:
        raise InputError("needs a column of label numbers and one of names", path)
    names_at = (named(_NAME_COLUMNS, texts) or sorted(texts, key=lambda n: -len({*columns[n]})))[0]
    labels = {n: [_whole(cell) for cell in columns[n] if _is_whole(cell)] for n in numbers}
    unnamed = [n for n in numbers if keys[n] not in _COUNTERS] or numbers
    choices = named(_LABEL_COLUMNS, numbers) or unnamed
    # The atlas decides between them: `index` is also what pandas calls its counter.
    fit = {n: len(present.intersection(labels[n])) for n in choices}
    labels_at, *rivals = [n for n in choices if fit[n] == max(fit.values())]
    chosen = f"'{header[labels_at]}' and named by '{header[names_at]}'"
    notices.append(Notice(f"The regions of {path.name} are numbered by its column {chosen}."))
    if rival := next((header[n] for n in rivals if labels[n] != labels[labels_at]), None):
        text = (
            f"In {path.name}, '{rival}' fits the atlas as well as '{header[labels_at]}', which was "
            "taken. Remove the column that does not hold the atlas's values."
        )
        notices.append(Notice(text, "warning"))
    entries: list[Entry] = []
    for label, name, (cells, line) in zip(columns[labels_at], columns[names_at], rows, strict=True):
        if _is_whole(label):
            entries.append((_whole(label), name, f"line {line}"))
        elif cells != header:
            raise InputError("needs a label number and a name", path, f"line {line}")
    return entries


def _known_headings(cells: list[str]) -> int:
    return sum(name_key(cell) in (*_LABEL_COLUMNS, *_NAME_COLUMNS) for cell in cells)


def _is_whole(cell: str) -> bool:
    return cell.removesuffix(".0").isdecimal()


def _whole(cell: str) -> int:
    return int(cell.removesuffix(".0"))


def _is_word(cell: str) -> bool:
    return bool(cell) and not is_number(cell) and not _COLOUR.fullmatch(cell)


def _is_region(cells: list[str]) -> bool:
    return any(map(_is_whole, cells)) and any(map(_is_word, cells))
