"""A second row of the header, which describes the columns, as NDA and Firehose write it."""

from dataclasses import replace

from ract_lib.readers.columns import GENE_IDS
from ract_lib.readers.tabular.cells import MISSING_NUMBERS, is_number, is_text, name_key
from ract_lib.readers.tabular.delimited import split
from ract_lib.readers.tabular.table import Table
from ract_lib.records import Notice
from ract_lib.wording import listed

_ROWS_COMPARED = 20
_CORNERS = frozenset({"", "compositeelementref", "unit", "units", *GENE_IDS})


def without_subheader(table: Table) -> Table:
    if len(table.rows) < 2 or not _describes_columns(table):
        return table
    cells = split(table.rows[0])
    text = (
        f"{table.path.name}: {table.place(0)} describes the columns "
        f"({listed(dict.fromkeys(filter(None, cells)), 2)}), and was skipped."
    )
    table = table.take(range(1, len(table.rows)))
    return replace(table, subheader=tuple(cells), notices=(*table.notices, Notice(text)))


def _describes_columns(table: Table) -> bool:
    """A failed sample, or a row of groups above genes, is text among numbers too, and must stay."""
    cells = split(table.rows[0])
    if any(map(is_number, cells)):
        return False
    below = zip(*map(split, table.rows[1 : 1 + _ROWS_COMPARED]), strict=True)
    unlike, recurs = {}, False
    for n, (name, cell, column) in enumerate(zip(table.header, cells, below, strict=True)):
        if cell.lower() in MISSING_NUMBERS:
            continue
        recurs |= cell in column
        is_numeric = any(map(is_number, column)) and not any(map(is_text, column))
        is_phrase = " " in cell and not any(" " in other for other in column)
        unlike[n] = is_numeric or is_phrase or cell == name
    if sum(unlike.values()) < max(2, len(unlike) / 2):
        return False
    is_corner = name_key(cells[0]) in _CORNERS or cells[0] == table.header[0]
    if (is_corner and cells[0]) or table.keys[0] == "hybridizationref":
        return True
    phrases = {cells[n] for n in unlike if " " in cells[n]}
    are_descriptions = unlike.get(0, False) and len(phrases) > max(3, len(unlike) / 2)
    return not recurs and (is_corner or are_descriptions)
