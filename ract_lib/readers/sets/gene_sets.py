"""Gene sets from GMT files and plain lists."""

import re
import warnings
from functools import cache
from pathlib import Path

from ract_lib.config.inputs import TableOptions
from ract_lib.errors import InputError
from ract_lib.readers import columns as known
from ract_lib.readers.labels import ENSEMBL_ID, date_notices, require_unique
from ract_lib.readers.tabular.cells import MISSING, name_key
from ract_lib.readers.tabular.delimited import Records
from ract_lib.readers.tabular.layout import read_records, read_table
from ract_lib.records import Gene, GeneSet, Notice

_HEADINGS = frozenset({*known.GENE_IDS, *known.REGION_IDS, "features", "name", "id", "x"})
_COMPRESSION = re.compile(r"\.(gz|bz2|xz|zip)$", re.IGNORECASE)


def read_gene_sets(path: Path, notices: list[Notice] | None = None) -> list[GeneSet]:
    """Read the sets of a GMT file, or a plain list as one set that is named after its file.

    Remarks, such as on gene names that Excel made dates, are appended to `notices`. Without
    that list, warnings are issued as Python warnings.
    """
    name = Path(_COMPRESSION.sub("", path.name))
    is_gmt = name.suffix.lower() == ".gmt"
    records = read_records(path, TableOptions(delimiter="\t"))
    if is_gmt or _looks_like_gmt(records):
        sets = _gmt_sets(records, path)
    else:
        sets = [GeneSet(name.stem, "", _listed_genes(records, path))]
    names = dict.fromkeys(gene.name for gene_set in sets for gene in gene_set.genes)
    if not names:
        raise InputError("lists no genes", path)
    remarks = [*records.notices, *date_notices(list(names), path)]
    if notices is not None:
        notices += remarks
    else:
        for remark in remarks:
            if remark.level == "warning":
                warnings.warn(remark.text, stacklevel=2)
    return sets


def _is_heading(cells: list[str]) -> bool:
    return any(name_key(cell) in _HEADINGS for cell in cells)


def _looks_like_gmt(records: Records) -> bool:
    rows = [cells for cells, _ in records.uncommented()]
    sizes = {sum(map(bool, cells)) for cells in rows}
    headed = any(map(_is_heading, rows[:5]))
    return len(rows) > 1 and not headed and min(sizes) > 1 and max(sizes) > 3


def _gmt_sets(records: Records, path: Path) -> list[GeneSet]:
    rows = records.uncommented()
    if all(len(cells) == 1 for cells, _ in rows):  # saved again as CSV
        text = "".join(records.rows[:20])
        delimiter = ";" if text.count(";") > text.count(",") else ","
        rows = read_records(
            path, TableOptions.model_validate({"delimiter": delimiter})
        ).uncommented()
    while len(rows) > 1 and not any(rows[0][0][1:]):  # a title
        del rows[0]
    for cells, line in rows:
        if len(cells) < 2:
            cause = "a GMT line needs a name, a description and genes, separated by tabs"
            raise InputError(cause, path, f"line {line}")
    names = [cells[0] for cells, _ in rows]
    require_unique(names, "gene set", path, lambda n: f"line {rows[n][1]}")
    gene = cache(_gene)  # shared between sets: MSigDB has millions of memberships
    return [
        GeneSet(
            name,
            "" if description.lower() in MISSING else description,
            tuple(map(gene, filter(None, dict.fromkeys(members)))),
        )
        for (name, description, *members), _ in rows
    ]


def _listed_genes(records: Records, path: Path) -> tuple[Gene, ...]:
    lines = [cells for cells, _ in records.uncommented()]
    rows = [
        [part.strip(' "') for cell in cells for part in re.split("[,;]", cell)] for cells in lines
    ]
    heading = next((n for n, cells in enumerate(rows[:5]) if _is_heading(cells)), -1)
    if heading >= 0 and any(sum(map(bool, cells)) > 1 for cells in rows[heading:][:2]):
        return _tabulated_genes(path)
    if len(lines) > 1 and all(cells[0] and any(cells[1:]) for cells in lines):
        rows = [cells[:1] for cells in lines]  # names, and remarks beside them
    names = [name for cells in rows[heading + 1 :] for name in cells]
    if len(names) == 1 and names[0].isupper():
        names = names[0].split()
    return tuple(_gene(name) for name in dict.fromkeys(names) if name.lower() not in MISSING)


def _tabulated_genes(path: Path) -> tuple[Gene, ...]:
    table = read_table(path, TableOptions(), pad=True)
    names_at = table.find(*known.ANNOTATION["symbol"], *known.GENE_IDS, *sorted(_HEADINGS)) or 0

    def cells(column: int | None) -> list[str | None]:
        return [None] * len(table.rows) if column is None else list(table.text([column]).iloc[:, 0])

    ids = (cells(table.find(*known.ANNOTATION[kind])) for kind in ("entrez_id", "ensembl_id"))
    genes = (
        _gene(name or ensembl or entrez or "", entrez, ensembl)
        for name, entrez, ensembl in zip(cells(names_at), *ids, strict=True)
    )
    return tuple(gene for gene in dict.fromkeys(genes) if gene.name)


def _gene(name: str, entrez: str | None = None, ensembl: str | None = None) -> Gene:
    ensembl = ensembl or (name if ENSEMBL_ID.fullmatch(name) else None)
    entrez = entrez or (name if name.isdecimal() else None)
    return Gene(name, entrez, ensembl and ensembl.partition(".")[0])
