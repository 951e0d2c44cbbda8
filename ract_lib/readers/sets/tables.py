"""Tables with a row per member: one set, or a long table of several."""

from collections import defaultdict

from ract_lib.readers import columns as known
from ract_lib.readers.sets.members import Placed, gene, looks_like_gene, share, split_members
from ract_lib.readers.tabular import Table
from ract_lib.records import Gene, GeneSet, Notice
from ract_lib.wording import counted, listed

# All in order of preference.
MEMBER_COLUMNS = (
    *known.ANNOTATION["symbol"],
    *known.GENE_IDS,
    *("ensemblgene", "ncbigene", "target", "targetgene", "member", "members", "features"),
    *known.REGION_IDS,
)
LIST_HEADINGS = ("name", "id", "x")
SET_COLUMNS = (
    *("gsname", "genesetname", "setname", "geneset", "set", "pathwayname", "pathway", "termname"),
    *("term", "signature", "module", "standardname", "gsid", "genesetid", "setid", "pathwayid"),
    *("termid", "goterm", "goid", "ont", "cluster"),
)
_REGULATORS = ("source", "tf", "regulator")  # of a `target`; elsewhere a source is a database
_ID_COLUMNS = {
    "entrez_id": (*known.ANNOTATION["entrez_id"], "ncbigene"),
    "ensembl_id": (*known.ANNOTATION["ensembl_id"], "ensemblgene"),
}


def tabulated_sets(table: Table, stem: str, notices: list[Notice]) -> list[Placed]:
    names_at = table.find(*MEMBER_COLUMNS, *LIST_HEADINGS) or 0

    def cells(column: int | None) -> list[str | None]:
        return [None] * len(table.rows) if column is None else list(table.text([column]).iloc[:, 0])

    ids = (cells(table.find(*spellings)) for spellings in _ID_COLUMNS.values())
    members = [_genes(*row) for row in zip(cells(names_at), *ids, strict=True)]
    sets_at = _set_column(table, names_at, members, notices)
    if sets_at is None:
        genes = dict.fromkeys(each for row in members for each in row)
        return [(GeneSet(stem, "", tuple(genes)), "")]
    by_set: dict[str, dict[Gene, None]] = defaultdict(dict)
    first_rows: dict[str, int] = {}
    for row, name in enumerate(table.column(sets_at)):
        if members[row] and not name:
            raise table.error("the name of the set is empty", row, sets_at)
        if members[row]:
            by_set[name] |= dict.fromkeys(members[row])
            first_rows.setdefault(name, row)
    descriptions = cells(table.find("gs_description", "set_description", "pathway_description"))
    text = f"its column '{table.header[sets_at]}' names {counted(len(by_set), 'set')}"
    notices.append(Notice(f"{table.path.name}: {text}."))
    return [
        (GeneSet(name, descriptions[row] or "", tuple(by_set[name])), table.place(row))
        for name, row in first_rows.items()
    ]


def _genes(name: str | None, entrez: str | None, ensembl: str | None) -> tuple[Gene, ...]:
    if entrez and entrez.endswith(".0"):  # as pandas writes a column with gaps
        name, entrez = None if name == entrez else name, entrez.removesuffix(".0")
    if not (label := name or ensembl or entrez):
        return ()
    parts = split_members(label)
    if len(parts) > 1 and share(looks_like_gene, parts) > 0.5:
        return tuple(map(gene, filter(None, parts)))
    return (gene(label, entrez, ensembl),)


def _set_column(
    table: Table, names_at: int, members: list[tuple[Gene, ...]], notices: list[Notice]
) -> int | None:
    """Find the column that names the sets: by its name, or else by what it holds."""
    regulators = _REGULATORS if table.keys[names_at].startswith("target") else ()
    if (named := table.find(*SET_COLUMNS, *regulators)) not in (None, names_at):
        return named
    about_genes = known.GENE_DESCRIPTIONS - {"description"} | {*MEMBER_COLUMNS}
    others = [n for n, key in enumerate(table.keys) if n != names_at and key not in about_genes]
    values = {n: table.column(n) for n in others if table.header[n]}
    texts = [n for n in values if n in table.text_columns]
    if sum(len(row) > 1 for row in members) > len(members) / 2:  # a row per set
        return next((n for n in texts if len(set(values[n])) == len(members)), None)
    # Whole numbers can name clusters; fractions are weights.
    labels = [n for n in values if n in texts or all(map(str.isdecimal, values[n]))]
    groups = [n for n in labels if 1 < len(set(values[n]) - {""}) <= len(members) / 2]
    for column in groups:
        # A gene that is listed under two values is in two sets.
        pairs = set(zip(members, values[column], strict=True))
        if column in texts and len(pairs) == len(members) > len(set(members)) + 1:
            return column
    if groups:
        column = groups[0]
        text = (
            f"{table.path.name} was read as one set, though its column '{table.header[column]}' "
            f"divides the genes ({listed(dict.fromkeys(values[column]), 3)}). If it names sets, "
            "head it `set`, beside `gene`; if not, remove it."
        )
        notices.append(Notice(text, "warning"))
    return None
