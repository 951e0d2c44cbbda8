"""Labels without ids, one for each sample in order: GSEA's .cls, and a vector of batches."""

import re
from contextlib import suppress
from dataclasses import replace

from ract_lib.config.inputs import SampleSource
from ract_lib.errors import InputError
from ract_lib.readers.tabular import Table, is_number
from ract_lib.readers.tabular.layout import read_records
from ract_lib.readers.tabular.text import read_lines
from ract_lib.records import Notice
from ract_lib.wording import counted, listed

UNNAMED = "(unnamed)"  # the one column of a file that has no header
_CLS_SIZES = re.compile(r"(\d{1,9})\s+(\d{1,9})\s+1")


def read_cls(source: SampleSource) -> Table | None:
    """Read the counts of samples and classes, the classes' names, then a label for each sample."""
    path, lines = source.path, list[tuple[int, str]]()
    with suppress(InputError):  # not text, which the table reader knows what to do with
        numbered = enumerate(read_lines(path, source.encoding)[0], 1)
        lines = [(n, line.replace('"', "").strip()) for n, line in numbered if line.strip()]
    sizes = _CLS_SIZES.fullmatch(lines[0][1]) if len(lines) > 2 else None
    if not sizes or not lines[1][1].startswith("#"):
        if lines and lines[0][1].lower().startswith("#numeric"):
            raise InputError("is a continuous .cls file, which has no groups to compare", path)
        if lines and path.suffix.lower() == ".cls":
            cause = "a .cls file needs three lines: as in '24 2 1', '# MUT WT', then the labels"
            raise InputError(cause, path)
        return None
    names = lines[1][1].removeprefix("#").split()
    places = [n for n, line in lines[2:] for _ in line.split()]
    labels = [label for _, line in lines[2:] for label in line.split()]
    seen = list(dict.fromkeys(labels))
    if len(labels) != int(sizes[1]) or len(names) != int(sizes[2]) or len(seen) > len(names):
        raise InputError(
            f"states {counted(int(sizes[1]), 'sample')} in {sizes[2]} classes, but has the names "
            f"{listed(names)} and {counted(len(labels), 'label')} ({listed(seen)})",
            path,
            f"line {lines[0][0]}",
        )
    classes, notices = _classes(seen, names, path.name)
    rows = [classes[label] for label in labels]
    return Table(path, [UNNAMED], rows, places, lines[1][0], " ", notices=notices)


def as_vector(table: Table, source: SampleSource) -> Table:
    """Mend a single row or column of labels, whose first was taken for a header."""
    if not table.rows and len(set(table.header)) < len(table.header) and all(table.header):
        lines = [table.header_line] * len(table.header)
        return table.rearranged([UNNAMED], zip(table.header), lines)
    if len(table.header) > 1 or not table.delimiter or source.header_line:
        return table
    records = read_records(table.path, source)  # the table has lost what repeats its header
    cells = [(row[0], line) for row, line in records.uncommented() if line >= table.header_line]
    labels = [label for label, _ in cells]
    if not is_number(table.header[0]) and labels.count(table.header[0]) < 2:
        return table
    vector = table.rearranged([UNNAMED], zip(labels), [line for _, line in cells])
    return replace(vector, notices=table.notices)


def _classes(
    seen: list[str], names: list[str], file: str
) -> tuple[dict[str, str], tuple[Notice, ...]]:
    if set(seen) <= set(names):
        return {label: label for label in seen}, ()
    in_turn = dict(zip(seen, names, strict=False))
    numbered = {str(number): name for number, name in enumerate(names)}
    spelt = {name.casefold(): name for name in names}
    if all(label.casefold() in spelt for label in seen):
        return {label: spelt[label.casefold()] for label in seen}, ()
    classes = numbered if set(seen) <= set(numbered) else in_turn
    text = f"{file}: " + ", ".join(f"'{label}' was read as '{classes[label]}'" for label in seen)
    if in_turn.items() <= classes.items():
        return classes, (Notice(f"{text}."),)
    text += (
        f". GSEA would give the first name to the first label, '{seen[0]}', so the groups' names "
        "may be swapped; write the names in place of the numbers to settle it."
    )
    return classes, (Notice(text, "warning"),)
