"""A set in each row (GMT) or in each column (GMX): a name, perhaps a description, and members."""

from collections.abc import Sequence
from itertools import zip_longest

from ract_lib.errors import InputError
from ract_lib.readers.sets.members import (
    Placed,
    gene_set,
    kind,
    looks_like_gene,
    resembling,
    share,
    split_members,
)
from ract_lib.readers.tabular.cells import MISSING
from ract_lib.readers.tabular.delimited import Records, Rows
from ract_lib.wording import listed


def sets_in_rows(rows: Rows, records: Records) -> list[Placed]:
    while len(rows) > 1 and not any(rows[0][0][1:]):  # a title
        rows = rows[1:]
    for cells, line in rows:
        if len(cells) < 2 or not cells[0]:
            cause = "a GMT line needs a name, a description and genes, separated by tabs"
            raise InputError(cause, records.path, f"line {line}")
    return _sets([(cells, f"line {line}") for cells, line in rows], records)


def sets_in_columns(rows: Rows, records: Records) -> list[Placed]:
    rows = below_titles(rows)
    columns = enumerate(zip_longest(*(cells for cells, _ in rows), [], fillvalue=""), 1)
    # Row names, as R and pandas write them, are no set.
    filled = [(cells, f"column {n}") for n, cells in columns if any(cells) and (n > 1 or cells[0])]
    for cells, place in filled:
        if not cells[0]:
            raise InputError("the set has no name", records.path, place)
    return _sets(filled, records)


def below_titles(rows: Rows) -> Rows:
    while len(rows) > 2 and sum(map(bool, rows[0][0])) == 1 < sum(map(bool, rows[1][0])):
        rows = rows[1:]
    return rows


def _sets(entries: Sequence[tuple[Sequence[str], str]], records: Records) -> list[Placed]:
    lines = [_unpacked(cells) for cells, _ in entries]
    undescribed = _lack_descriptions(lines, records)
    return [
        (gene_set(name, "", rest) if is_bare else gene_set(name, rest[0], rest[1:]), place)
        for (name, *rest), is_bare, (_, place) in zip(lines, undescribed, entries, strict=True)
    ]


def _unpacked(cells: Sequence[str]) -> list[str]:
    """Spread out members that share the last cell."""
    last = next(n for n in reversed(range(len(cells))) if cells[n])
    members = split_members(cells[last]) if last in (1, 2) else []
    if len(members) > 1 and share(looks_like_gene, members) > 0.5:
        return [cells[0], cells[1] if last == 2 else "", *members]
    return list(cells)


def _lack_descriptions(lines: list[list[str]], records: Records) -> list[bool]:
    """Tell for each set whether the field after its name is a member already.

    A description that is taken for a member matches no feature, unless it is a gene's name. A
    member that is taken for a description is lost. So what looks like a member counts as one.
    """
    seconds = [cells[1] for cells in lines]
    is_like = resembling(cell for cells in lines[:200] for cell in cells[2:50])
    members = {cell for cells in lines for cell in cells[2:]}
    members = {cell for cell in members if cell.lower() not in MISSING}
    candidates = [
        cells[1] != cells[0]
        and cells[1] not in cells[2:]
        and (cells[1] in members or is_like(cells[1]))
        for cells in lines
    ]
    suspects = [
        cell for cell, is_candidate in zip(seconds, candidates, strict=True) if is_candidate
    ]
    known = [cell for cell in suspects if cell in members]
    is_source = len(lines) > 2 and not known and len(set(seconds)) <= len(lines) / 3
    if is_source or _are_counts(lines):
        return [False] * len(lines)
    # The targets of a regulator may be described by its symbol: MYC_TARGETS, MYC.
    are_regulators = sum(cells[1] in cells[0] for cells in lines) > len(lines) / 2
    if len(suspects) > len(lines) / 2 and not are_regulators:
        text = f"its sets have no descriptions, so {listed(suspects, 3)} were read as members"
        if len(known) < len(suspects) / 2 and all(map(str.isdecimal, suspects)):
            records.warn(f"{text}. If these are not Entrez ids, write na in their place.")
        else:
            records.remark(f"{text}.")
        return [True] * len(lines)
    symbols = [cell for cell in suspects if kind(cell) in ("human", "ensembl")]
    if doubtful := symbols if len(symbols) > len(lines) / 5 else known:
        records.warn(
            f"{listed(doubtful, 3)} stand where descriptions do, and were not read as members. If "
            "they are members, put a description, such as na, after the names of their sets."
        )
    return [False] * len(lines)


def _are_counts(lines: list[list[str]]) -> bool:
    """Tell sizes and serial numbers from Entrez ids."""
    seconds = [cells[1] for cells in lines]
    sizes = [str(sum(map(bool, cells[2:]))) for cells in lines]
    serials = ([str(start + n) for n in range(len(lines))] for start in (0, 1))
    return seconds in (sizes, *serials)
