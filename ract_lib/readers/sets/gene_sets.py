"""Gene sets: which layout a file has, and plain lists."""

import re
import warnings
from collections import Counter, defaultdict
from dataclasses import replace
from pathlib import Path

from ract_lib.config.inputs import TableOptions
from ract_lib.errors import InputError
from ract_lib.readers.labels import date_notices
from ract_lib.readers.sets.gmt import below_titles, sets_in_columns, sets_in_rows
from ract_lib.readers.sets.json_sets import json_sets
from ract_lib.readers.sets.members import (
    Placed,
    gene_set,
    kind,
    looks_like_gene,
    resembling,
    share,
    split_members,
)
from ract_lib.readers.sets.tables import LIST_HEADINGS, MEMBER_COLUMNS, tabulated_sets
from ract_lib.readers.tabular import Table, is_number, name_key
from ract_lib.readers.tabular.delimited import SEPARATOR, Records, Rows
from ract_lib.readers.tabular.layout import read_records, read_table
from ract_lib.readers.tabular.signatures import binary_reader
from ract_lib.readers.tabular.text import is_workbook, read_lines
from ract_lib.records import GeneSet, Notice
from ract_lib.wording import listed

_HEADINGS = frozenset({*MEMBER_COLUMNS, *LIST_HEADINGS})
_COMPRESSION = re.compile(r"\.(gz|bz2|xz|zip)$", re.IGNORECASE)
_JSON = re.compile(r'\s*(\{|\[\s*["{\[\d])')
_NAMED_LIST = re.compile(r"([^:,]+):(?:\s+(.*))?")  # NAME: A, B, or YAML's NAME: above its list
_PLACE = re.compile(r" \((line|row|column|entry) \d+\)$")
_COMPARED_ROWS = 200
_IN_DOUBT = (
    "its columns all look like genes, and it was read as {}. If each column is a set under its "
    "name, let the file's name end in .gmx."
)


def read_gene_sets(path: Path, notices: list[Notice] | None = None) -> list[GeneSet]:
    """Read the sets of a file, or a plain list as one set that is named after its file.

    Remarks, such as on gene names that Excel made dates, are appended to `notices`. Without
    that list, warnings are issued as Python warnings.
    """
    remarks: list[Notice] = []
    sets = _told_apart(_read(path, remarks), path, remarks)
    names = dict.fromkeys(gene.name for each in sets for gene in each.genes)
    if not names:
        raise InputError("lists no genes", path)
    remarks += date_notices(list(names), path)
    if notices is not None:
        notices += remarks
    else:
        for remark in remarks:
            if remark.level == "warning":
                warnings.warn(remark.text, stacklevel=2)
    return sets


def given_name(name: str) -> str:
    """Return a set's name without the place that tells it from another of the same name."""
    return _PLACE.sub("", name)


def _told_apart(found: list[Placed], path: Path, notices: list[Notice]) -> list[GeneSet]:
    places: dict[str, dict[frozenset[object], str]] = defaultdict(dict)
    repeated = {
        name for name, count in Counter(each.name for each, _ in found).items() if count > 1
    }
    for each, place in found:
        if each.name in repeated:
            places[each.name].setdefault(frozenset(each.genes), place)
    sets = []
    for each, place in found:
        versions = list(places.get(each.name, {}).values()) or [place]
        if place in versions:
            sets.append(replace(each, name=f"{each.name} ({place})") if versions[1:] else each)
    if places:
        text = (
            f"{path.name} has several sets named {listed(places, 3)}. Those that differ are told "
            "apart by their place in the file; exact copies count once."
        )
        notices.append(Notice(text))
    return sets


def _read(path: Path, notices: list[Notice]) -> list[Placed]:
    name = Path(_COMPRESSION.sub("", path.name))
    if binary_reader(path):
        return _tabulated(path, name.stem, notices)
    if not is_workbook(path):
        lines, remarks = read_lines(path)
        if _JSON.match("".join(lines[:20])) or name.suffix.lower() == ".json":
            notices += remarks
            return json_sets("\n".join(lines), name.stem, path)
    records = read_records(path, TableOptions(delimiter="\t"))
    tabbed = rows = records.uncommented()
    if records.delimiter and _is_csv(rows):
        text = "".join(records.rows[:20])
        delimiter = ";" if text.count(";") > text.count(",") else ","
        rows = read_records(
            path, TableOptions.model_validate({"delimiter": delimiter})
        ).uncommented()
    if (suffix := name.suffix.lower()) in (".gmt", ".gmx"):
        found = (sets_in_rows if suffix == ".gmt" else sets_in_columns)(rows, records)
    elif _is_table([cells for cells, _ in rows[:6]]):
        return _tabulated(path, name.stem, notices)
    else:
        found = (
            _named_lists(tabbed, records)
            or _long_without_header(rows, name.stem, records)
            or _side_by_side(rows, rows is tabbed, records)
            or _plain_list(tabbed, rows, name.stem, records)
        )
    notices += records.notices
    return found


def _is_csv(tabbed: Rows) -> bool:
    whole = [cells[0] for cells, _ in tabbed if not any(cells[1:])]
    return sum("," in line or ";" in line for line in whole) > len(tabbed) - len(whole)


def _tabulated(path: Path, stem: str, notices: list[Notice]) -> list[Placed]:
    table = read_table(path, TableOptions(), pad=True)
    notices += table.notices
    return tabulated_sets(table, stem, notices)


def _heading(grid: list[list[str]]) -> int:
    headed = (any(name_key(cell) in _HEADINGS for cell in cells) for cells in grid[:5])
    return next((n for n, is_headed in enumerate(headed) if is_headed), -1)


def _is_table(grid: list[list[str]]) -> bool:
    heading = _heading(grid)
    return heading >= 0 and any(sum(map(bool, cells)) > 1 for cells in grid[heading:][:2])


def _named_lists(rows: Rows, records: Records) -> list[Placed]:
    lines = [(" ".join(cells).strip(), line) for cells, line in rows if cells != ["---"]]
    filled = {line: text for text, line in lines}
    lines = [
        (f"{text.strip('>[] ')}:" if _heads_block(filled, n) else text, n) for text, n in lines
    ]
    if sum(bool(_NAMED_LIST.fullmatch(text)) for text, _ in lines) < 2:
        return []
    lists: list[tuple[str, list[str], int]] = []
    for text, line in lines:
        if named := _NAMED_LIST.fullmatch(text):
            lists.append((named[1].strip("\"' "), split_members(named[2] or ""), line))
        elif lists:
            lists[-1][1].extend(split_members(text.removeprefix("- ")))
        else:
            return []
    sets = [(gene_set(name, "", members), f"line {line}") for name, members, line in lists]
    # TP53: a tumour suppressor
    members = (gene.name for each, _ in sets for gene in each.genes)
    if share(looks_like_gene, members) <= 0.5:
        return []
    records.remark(f"{listed((name for name, _, _ in lists), 3)} were read as the names of sets.")
    return sets


def _heads_block(lines: dict[int, str], line: int) -> bool:
    """Tell a name above its genes: it is marked, or it follows an empty line and is no gene."""
    text, following = lines[line], lines.get(line + 1, "")
    is_name = line - 1 not in lines and not kind(text) and not re.search("[:,;]", text)
    return text.startswith(">") or (is_name and kind(following) not in (None, "sided"))


def _long_without_header(rows: Rows, stem: str, records: Records) -> list[Placed]:
    """Read pairs of set and member, in either order, under no header or an unknown one."""
    pairs = [(cells[:2], line) for cells, line in rows if len(cells) > 1 and all(cells[:2])]
    # Any further columns are weights.
    if len(pairs) < max(4, len(rows) - 1) or any(
        cell and not is_number(cell) for cells, _ in rows[1:] for cell in cells[2:]
    ):
        return []
    columns = [[cells[n] for cells, _ in pairs] for n in (0, 1)]
    if any(kind(cell) == "entrez" for cells, _ in rows[1:] for cell in cells[3:]):
        return []  # a GMT of Entrez ids
    symbols = [round(share(lambda cell: kind(cell) not in (None, "entrez"), c)) for c in columns]
    sizes = [len(set(column[1:])) for column in columns]
    members_at = max((1, 0), key=lambda n: (symbols[n] and sizes[n] > 1, sizes[n]))
    labels, members = columns[1 - members_at], columns[members_at]
    if sizes[1 - members_at] > len(pairs) * 0.6:
        return []
    if labels.count(labels[0]) == 1 and not resembling(members)(members[0]):
        records.remark(f"line {pairs[0][1]} was taken as the header.")
        pairs = pairs[1:]
    # What follows a gene may be a remark, so it has to prove that it names sets.
    header = ["set", "gene"] if members_at else ["gene", "2"]
    grid, lines = [SEPARATOR.join(cells) for cells, _ in pairs], [line for _, line in pairs]
    table = Table(records.path, header, grid, lines, delimiter=records.delimiter)
    return tabulated_sets(table, stem, records.notices)


def _side_by_side(rows: Rows, is_tabbed: bool, records: Records) -> list[Placed]:
    """Read sets in rows or in columns, by which edge of the grid holds names and not genes."""
    filled = [(cells, line) for cells, line in rows if any(cells)][:_COMPARED_ROWS]
    grid = [cells for cells, _ in below_titles(filled)]
    if not grid or sum(map(bool, grid[0])) < 2:
        return []
    inner = [cell for cells in grid[len(grid) > 1 :] for cell in cells[1:50]]
    is_like = resembling(inner)
    top, left = share(is_like, grid[0][1:]), share(is_like, (cells[0] for cells in grid[1:]))
    # Only columns of unequal length leave gaps within rows.
    has_gaps = any(not cells[0] and any(cells) for cells in grid[1:])
    if len(grid) > 2 and (has_gaps or top < 0.5 < left):
        return sets_in_columns(rows, records)
    sizes = [sum(map(bool, cells)) for cells in grid]
    if min(sizes) < 2:
        return []
    names = [cells[0] for cells in grid]
    are_names = max(share(is_like, names), share(looks_like_gene, names)) < 0.5
    members = (name for cells in grid for cell in cells[1:50] for name in split_members(cell))
    has_genes = share(lambda name: kind(name) not in (None, "entrez"), members) > 0.5
    is_wide = max(sizes) > 3 and (len(grid) > 1 or (are_names and is_tabbed))
    if (are_names and has_genes and len(grid) > 1) or (is_wide and (is_tabbed or are_names)):
        if top > 0.5 < left and max(sizes) < len(grid):
            records.warn(_IN_DOUBT.format("a set in each row"))
        return sets_in_rows(rows, records)
    return []


def _plain_list(tabbed: Rows, rows: Rows, stem: str, records: Records) -> list[Placed]:
    lines = [cells for cells, _ in tabbed]
    grid = [[name for cell in cells for name in split_members(cell)] for cells in lines]
    pairs = [cells for cells, _ in rows if any(cells[1:])]
    is_like = resembling(cells[0] for cells in grid)
    beside = (cell for cells in pairs for cell in cells[1:])
    if len(pairs) > max([3, *map(len, grid)]) and share(is_like, beside) > 0.7:
        records.warn(_IN_DOUBT.format("one set"))
    elif len(lines) > 1 and all(cells[0] and any(cells[1:]) for cells in lines):
        grid = [cells[:1] for cells in lines]  # names, and remarks beside them
    names = [name for cells in grid[_heading(grid) + 1 :] for name in cells]
    if len(names) == 1 and names[0].isupper():
        names = names[0].split()
    return [(gene_set(stem, "", names), "")]
