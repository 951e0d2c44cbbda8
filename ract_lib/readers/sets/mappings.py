"""Tables that say which symbols and ids are one gene: HGNC's, BioMart's, org.Hs.eg.db's."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import NamedTuple

from ract_lib.config.inputs import TableOptions
from ract_lib.readers.columns import ANNOTATION
from ract_lib.readers.labels import date_notices
from ract_lib.readers.samples.ids import is_run
from ract_lib.readers.sets.members import kind, share
from ract_lib.readers.tabular import Table
from ract_lib.readers.tabular.layout import read_table
from ract_lib.records import Notice
from ract_lib.wording import listed

# As `name_key` leaves them. Of several columns of a kind, a row takes the first that it fills.
_HEADINGS = {
    "symbols": (
        *("approvedsymbol", "hgncsymbol", "mgisymbol", "markersymbol", *ANNOTATION["symbol"]),
        "associatedgenename",
    ),
    "Entrez ids": (
        *(*ANNOTATION["entrez_id"], "ncbigeneformerlyentrezgeneid", "ncbigene", "ncbiid"),
        *("ncbigeneidsuppliedbyncbi", "entrezgeneidsuppliedbyncbi"),
    ),
    "Ensembl ids": (
        *(*ANNOTATION["ensembl_id"], "genestableid", "genestableidversion", "ensemblgene"),
        *("ensemblgeneidversion", "ensemblidsuppliedbyensembl"),
    ),
    "previous symbols": ("prevsymbol", "prevsymbols", "previoussymbol", "previoussymbols"),
    "aliases": (
        *("aliassymbol", "aliassymbols", "alias", "aliases", "synonym", "synonyms"),
        *("genesynonym", "externalsynonym"),
    ),
}
_SAYS_NOTHING = re.compile(r"|genes?|geneid|id|name|from|to|[xv]\d?|(column|unnamed)?\d")
# The suffixes are a version, GENCODE's mark of a gene lifted to GRCh37, and that of a copy on Y.
_ENSEMBL = re.compile(r"(ENS[A-Z]*G\d+)(\.\d+)?(_\d+)?(_PAR_Y)?", re.IGNORECASE)
# As spreadsheets and pandas respell a whole number.
_ENTREZ = re.compile(r"(\d+|\d{1,3}([,. ']\d{3})+)([.,]0{1,2})?", re.ASCII)
_SEVERAL = re.compile(r"\s*(?:///|[|;,])\s*")
_DAY = re.compile(r"\d{4}-\d\d-\d\d")
_SAMPLED_CELLS = 500


class MappedGene(NamedTuple):
    """Any field may be empty. A gene with several ids of one kind has an entry for each."""

    symbol: str
    entrez_id: str
    ensembl_id: str
    previous: Sequence[str] = ()
    aliases: Sequence[str] = ()


@dataclass(frozen=True)
class MappingTable:
    genes: Sequence[MappedGene]
    changed: str = ""  # the day of its latest change, if it tells
    notices: tuple[Notice, ...] = ()


def stable_id(text: str) -> str:
    """Return the Ensembl gene id that a text is, without its suffixes."""
    found = _ENSEMBL.fullmatch(text)
    return found[1].upper() if found else ""


def counts_rows(cells: Sequence[str]) -> bool:
    """Tell row numbers from Entrez ids, of which a fair share are unused."""
    return len(cells) > 2 and is_run([cell.lstrip("0") or "0" for cell in cells])


def read_mapping(path: Path) -> MappingTable:
    table = _headed(read_table(path, TableOptions(), pad=True))
    if (status := table.find("status")) is not None:
        states = enumerate(table.column(status))
        table = table.take(row for row, state in states if "withdrawn" not in state.lower())
    if not table.rows:
        raise table.error("lists no genes")
    columns = _columns(table)
    if len(columns) < 2 or ("symbols" not in columns and not _has_both_ids(columns)):
        raise table.error(
            "a gene mapping needs two of the columns symbol, entrez_id and ensembl_id, or symbol "
            f"and prev_symbol; it has {listed(table.header)}"
        )
    rows = zip(*(_cells(table, columns.get(role, [])) for role in _HEADINGS), strict=True)
    names: dict[tuple[str, str, str], tuple[set[str], set[str]]] = {}
    for row, (symbol, entrez, ensembl, previous, aliases) in enumerate(rows):
        if (entrez_ids := _entrez_ids(entrez)) is None:
            raise table.error(f"'{entrez[:60]}' is not an Entrez id", row, columns["Entrez ids"][0])
        # Ensembl names the genes of flies, worms and plants by their own databases' ids.
        ensembl_ids = [stable_id(each) or each for each in _parts(ensembl)]
        for key in product([symbol], entrez_ids or [""], ensembl_ids or [""]):
            old, other = names.setdefault(key, (set(), set()))
            old.update(_parts(previous))
            other.update(_parts(aliases))
    genes = [MappedGene(*key, *map(sorted, names[key])) for key in names if any(key)]
    read = (f"{role} from {_column_name(table, at[0])}" for role, at in columns.items())
    notices = [*table.notices, Notice(f"{path.name}: took {', '.join(read)}.")]
    notices += date_notices([*dict.fromkeys(gene.symbol for gene in genes if gene.symbol)], path)
    return MappingTable(genes, _last_change(table), tuple(notices))


def _has_both_ids(columns: dict[str, list[int]]) -> bool:
    return "Entrez ids" in columns and "Ensembl ids" in columns


def _headed(table: Table) -> Table:
    """Give back its first row to a table without a header, such as 10x's features.tsv."""
    pairs = zip(table.header, table.keys, strict=True)
    has_symbol = any(_is_symbol(name) and not _SAYS_NOTHING.fullmatch(key) for name, key in pairs)
    if any(map(stable_id, table.header)) or (has_symbol and any(map(str.isdecimal, table.header))):
        return table.headed([""] * len(table.header))
    return table


def _columns(table: Table) -> dict[str, list[int]]:
    """Find each kind of column by its heading, or else by what it holds."""
    found = {
        role: [table.keys.index(key) for key in dict.fromkeys(headings) if key in table.keys]
        for role, headings in _HEADINGS.items()
    }

    def mostly(test: Callable[[str], bool], column: int) -> bool:
        filled = list(filter(None, _cells(table, [column])))
        return share(test, filled[:: 1 + len(filled) // _SAMPLED_CELLS]) > 0.5

    # BioMart's gene name is a symbol; org.Hs.eg.db's is a description.
    found["symbols"] = [n for n in found["symbols"] if not mostly(lambda cell: " " in cell, n)]
    vague = [n for n, key in enumerate(table.keys) if _SAYS_NOTHING.fullmatch(key)]
    if not found["symbols"]:
        found["symbols"] = [n for n in vague if mostly(_is_symbol, n)][:1]
    if not found["Entrez ids"]:
        numbers = [n for n in vague if mostly(lambda cell: bool(_ENTREZ.fullmatch(cell)), n)]
        # Beside a header, numbers without one are R's or pandas' row names, perhaps of a subset.
        named = [n for n in numbers if table.keys[n] and not table.keys[n].startswith("unnamed")]
        numbers = named if sum(map(bool, table.header)) > 1 else numbers
        numbers = [n for n in numbers if not counts_rows(table.column(n))]
        found["Entrez ids"] = numbers if len(numbers) == 1 else []
    if not found["Ensembl ids"]:
        columns = range(len(table.header))
        found["Ensembl ids"] = [n for n in columns if mostly(lambda c: bool(stable_id(c)), n)][:1]
    return {role: columns for role, columns in found.items() if columns}


def _is_symbol(cell: str) -> bool:
    return kind(cell) in ("human", "mouse")


def _cells(table: Table, columns: list[int]) -> list[str]:
    cells = [""] * len(table.rows)
    for column in columns:
        cells = [ours or other for ours, other in zip(cells, table.present(column), strict=True)]
    return cells


def _parts(cell: str) -> list[str]:
    return list(filter(None, _SEVERAL.split(cell))) if cell else []


def _entrez_ids(cell: str) -> list[str] | None:
    parts = [cell] if _ENTREZ.fullmatch(cell) else _parts(cell)
    found = [each for each in map(_ENTREZ.fullmatch, parts) if each]
    return [re.sub(r"\D", "", each[1]) for each in found] if len(found) == len(parts) else None


def _column_name(table: Table, column: int) -> str:
    return listed([table.header[column]]) if table.header[column] else f"column {column + 1}"


def _last_change(table: Table) -> str:
    column = table.find("date_modified")
    return "" if column is None else max(filter(_DAY.fullmatch, table.column(column)), default="")
