"""The names of an atlas's regions, from FSL's XML or from a table."""

from pathlib import Path
from xml.etree import ElementTree

from ract_lib.config.inputs import TableOptions
from ract_lib.errors import InputError
from ract_lib.readers.tabular.layout import read_records
from ract_lib.readers.tabular.text import read_bytes


def read_region_names(path: Path) -> dict[int, str]:
    """Return each region's name by its value in the label image."""
    entries = _xml_entries(path) if path.suffix.lower() == ".xml" else _table_entries(path)
    names: dict[int, str] = {}
    for number, name, place in entries:
        if not name:
            raise InputError(f"label {number} has no name", path, place)
        if number in names:
            raise InputError(f"duplicate label {number}, already '{names[number]}'", path, place)
        names[number] = name
    names.pop(0, None)  # the background
    if not names:
        raise InputError("names no regions; it needs a label number and a name on each line", path)
    return names


def _xml_entries(path: Path) -> list[tuple[int, str, str | None]]:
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


def _table_entries(path: Path) -> list[tuple[int, str, str | None]]:
    records = read_records(path, TableOptions())
    entries: list[tuple[int, str, str | None]] = []
    for row, line in records.uncommented():
        cells = [cell for cell in row if cell]
        numbers = [cell.removesuffix(".0") for cell in cells if cell.removesuffix(".0").isdecimal()]
        words = [cell for cell in cells if not cell.removesuffix(".0").isdecimal()]
        if numbers and len(cells) > 1 and (words[:1] != cells[:1] or cells[1] in numbers):
            # Spaces separate the columns of FreeSurfer's tables, and the words of others' names.
            name = " ".join(words) if records.delimiter == " " else "".join(words[:1])
            entries.append((int(numbers[0]), name, f"line {line}"))
        elif entries:  # anything above the first region is a title or a header
            raise InputError("needs a label number and a name", path, f"line {line}")
    return entries
