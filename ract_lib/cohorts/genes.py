"""Find the table's feature for each member of a gene set."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from ract_lib.cohorts.gene_ids import (
    ALIAS,
    MAPPED,
    PREVIOUS_SYMBOL,
    GeneMapping,
    Lead,
    MappedFeatures,
)
from ract_lib.cohorts.ledger import Ledger
from ract_lib.readers.labels import is_coding
from ract_lib.readers.sets.mappings import counts_rows, stable_id
from ract_lib.records import FeatureTable, Gene
from ract_lib.wording import fold, listed

_SEVERAL = re.compile(r"\s*(?:///|[;,])\s*")  # the genes of one probe
# NCBI and KEGG name the mitochondrial genes one way, HGNC and GENCODE another.
_NCBI_MITOCHONDRIAL = {
    **{f"cox{i}": f"mt-co{i}" for i in (1, 2, 3)},
    **{f"nd{i}": f"mt-nd{i}" for i in (1, 2, 3, 4, "4l", 5, 6)},
    **{"cytb": "mt-cyb", "atp6": "mt-atp6", "atp8": "mt-atp8"},
}
_MITOCHONDRIAL = _NCBI_MITOCHONDRIAL | {hgnc: ncbi for ncbi, hgnc in _NCBI_MITOCHONDRIAL.items()}
_LISTED_ROUTES = (PREVIOUS_SYMBOL, ALIAS, "mitochondrial name")

_Columns = dict[tuple[str, str], list[int]]


class FeatureIndex:
    """A table's features, by every identifier that it or a mapping gives."""

    def __init__(self, table: FeatureTable, mapping: GeneMapping | None = None):
        self.labels: list[str] = table.values.columns.tolist()
        self._values = table.values
        self.symbols = _annotation(table, "symbol")
        self.gene_types = _annotation(table, "gene_type")
        self._entrez_ids = _annotation(table, "entrez_id")
        self._ensembl_ids = _annotation(table, "ensembl_id")
        self._numbers_are_ids = mapping is None or self._has_entrez_labels(mapping)
        self.mapped: MappedFeatures | None = None
        self.ambiguous: dict[str, str] = {}  # members that `match` would not guess at, and why
        if mapping:
            self.mapped = MappedFeatures(mapping, [*map(self._genes, range(len(self.labels)))])
            self.symbols = [own or self.mapped.symbol(n) for n, own in enumerate(self.symbols)]
        self._short_names = [s or label for s, label in zip(self.symbols, self.labels, strict=True)]
        self._uses = Counter(self._short_names)

    def name(self, column: int, uses: Counter[str] | None = None) -> str:
        """The symbol where known, with the table's own label too where the symbol repeats."""
        short, label = self._short_names[column], self.labels[column]
        return short if short == label or (uses or self._uses)[short] == 1 else f"{short} ({label})"

    def readable(self, columns: list[int]) -> tuple[str, ...]:
        """Names that need only be unique among these columns."""
        uses = Counter(self._short_names[column] for column in columns)
        return tuple(self.name(column, uses) for column in columns)

    def match(self, genes: Iterable[Gene], ledger: Ledger) -> dict[Gene, int]:
        """The column of each gene that has one: by id, then by name, then by a safe alias.

        A probe of several genes is from then on named after the member that it stands for.
        """
        distinct = list(dict.fromkeys(genes))
        columns_by_key = self._columns_by_key()
        matches: dict[Gene, int] = {}
        routes: dict[str, list[str]] = defaultdict(list)
        repeated, shared = [], dict[int, str]()
        if self.mapped:
            self.mapped.meet(distinct, ledger)
        # COX2 is also PTGS2, unless the source writes other mitochondrial genes as NCBI does.
        is_ncbi = len({fold(gene.name) for gene in distinct} & _NCBI_MITOCHONDRIAL.keys()) > 2
        for gene in distinct:
            leads = self._leads(gene, columns_by_key, is_ncbi)
            if not (lead := next((each for each in leads if each.columns or each.doubt), None)):
                continue
            if lead.doubt:
                self.ambiguous[gene.name] = lead.doubt
                continue
            matches[gene] = column = self._best(lead.columns)
            is_renamed = lead.route in (PREVIOUS_SYMBOL, ALIAS)
            routes[lead.route].append(
                f"{gene.name} = {self.name(column)}" if is_renamed else gene.name
            )
            if len(lead.columns) > 1:
                repeated.append(self.name(column))
            if self._is_shared(column) and fold(lead.name) in map(fold, self._names(column)):
                shared.setdefault(column, lead.name if lead.route == MAPPED else gene.name)
        self._rename(shared, ledger)
        by_alias = self._match_aliases(distinct, matches, columns_by_key)
        matches |= by_alias
        routes[ALIAS] += [f"{gene.name} = {self.name(c)}" for gene, c in by_alias.items()]
        _report(routes, repeated, len(distinct), any(self.gene_types), ledger)
        self._report_doubts(matches, ledger)
        return matches

    def _leads(self, gene: Gene, columns_by_key: _Columns, is_ncbi: bool) -> Iterator[Lead]:
        """The routes by which a gene may match, best first."""

        def by(route: str, kind: str, key: str) -> Lead:
            return Lead(route, columns_by_key.get((kind, key), ()), key)

        name = gene.name.strip()
        mapped = self.mapped.lead(gene) if self.mapped else Lead("")
        yield by("Entrez id", "entrez", gene.entrez_id or (name if name.isdigit() else ""))
        yield by("Ensembl id", "ensembl", stable_id(gene.ensembl_id or name))
        if mapped.is_firm:
            yield mapped
        named = [by("name", "exact", name), by("name", "name", fold(name))]
        mitochondrial = by("mitochondrial name", "name", _MITOCHONDRIAL.get(fold(name), ""))
        for lead in (*named, *([mitochondrial, mapped] if is_ncbi else [mapped, mitochondrial])):
            yield lead._replace(columns=[n for n in lead.columns if not self._other_gene(gene, n)])
        for column in named[1].columns:
            if other := self._other_gene(gene, column):
                yield Lead("", doubt=f"the table's {self.name(column)} is now {other}")

    def _other_gene(self, member: Gene, column: int) -> str:
        return self.mapped.other_gene(member, column) if self.mapped else ""

    def _has_entrez_labels(self, mapping: GeneMapping) -> bool:
        """Rows and probes are numbered too, and a mapping would find genes of those numbers."""
        pairs = zip(self.labels, self.symbols, strict=True)
        if not (symbols := {label: own for label, own in pairs if own and label.isdigit()}):
            return not counts_rows(self.labels)
        known = [gene for gene in mapping.genes if gene.entrez_id in symbols]
        agreeing = sum(gene.symbol in (symbols[gene.entrez_id], "") for gene in known)
        return agreeing > len(known) / 2

    def _entrez_id(self, column: int) -> str:
        label = self.labels[column]
        return self._entrez_ids[column] or label * (self._numbers_are_ids and label.isdigit())

    def _genes(self, column: int) -> list[Gene]:
        label = self.labels[column]
        if label.endswith("_PAR_Y"):
            return [Gene("")]
        if self._is_shared(column):
            return [*map(Gene, self._names(column))]
        ensembl_id = self._ensembl_ids[column] or stable_id(label)
        return [Gene(self.symbols[column] or label, self._entrez_id(column), ensembl_id)]

    def _report_doubts(self, matches: dict[Gene, int], ledger: Ledger) -> None:
        if self.ambiguous:
            doubts = "; ".join(f"'{name}': {doubt}" for name, doubt in self.ambiguous.items())
            ledger.note(f"Ambiguous, and so left unmatched: {doubts}.")
        members: dict[int, dict[str, None]] = defaultdict(dict)
        for gene, column in matches.items():
            members[column][gene.name] = None
        if alike := [" = ".join(names) for names in members.values() if len(names) > 1]:
            ledger.note(f"Members that are one feature count once in a set: {listed(alike, 30)}.")

    def _columns_by_key(self) -> _Columns:
        columns = defaultdict(list)
        rows = zip(self.labels, self.symbols, self._ensembl_ids, strict=True)
        for column, (label, symbol, ensembl_id) in enumerate(rows):
            keys = {("exact", label)}
            if not label.endswith("_PAR_Y"):  # an empty copy of a gene on X
                keys |= {("exact", symbol), ("name", fold(symbol)), ("name", fold(label))}
                for name in self._names(column) if self._is_shared(column) else ():
                    keys |= {("exact", name), ("name", fold(name))}
                keys.add(("entrez", self._entrez_id(column)))
                keys.add(("ensembl", stable_id(ensembl_id or label)))
            for key in keys:
                if key[1]:
                    columns[key].append(column)
        return columns

    def _names(self, column: int) -> list[str]:
        return _SEVERAL.split(self.symbols[column] or self.labels[column])

    def _is_shared(self, column: int) -> bool:
        names = self._names(column)  # with spaces, they are words of a description
        return len(set(names)) > 1 and all(name and " " not in name for name in names)

    def _best(self, columns: Sequence[int]) -> int:
        """The rule by which readers choose among rows that have one label, too."""
        if len(columns) == 1:
            return columns[0]
        means = dict(
            zip(columns, self._values.iloc[:, list(columns)].mean().fillna(-np.inf), strict=True)
        )
        return min(
            columns,
            key=lambda n: (
                self._is_shared(n),
                not is_coding(self.gene_types[n]),
                -means[n],
                self._ensembl_ids[n],
                self.labels[n],
            ),
        )

    def _rename(self, members: dict[int, str], ledger: Ledger) -> None:
        if not members:
            return
        split = [f"{name} in {self._short_names[column]}" for column, name in members.items()]
        ledger.note(f"Labels that list several genes were split to find {listed(split)}.")
        for column, name in members.items():
            self._short_names[column] = name
        self._uses = Counter(self._short_names)

    def _match_aliases(
        self,
        genes: list[Gene],
        matches: dict[Gene, int],
        columns_by_key: _Columns,
    ) -> dict[Gene, int]:
        """Accept aliases only where they point to one feature, to which no other gene does."""
        taken = set(matches.values())
        names = {fold(gene.name) for gene in genes}
        found = {}
        for gene in genes:
            if gene in matches or gene.name in self.ambiguous:
                continue
            candidates = {
                column
                for alias in set(map(fold, gene.aliases)) - names
                for column in columns_by_key.get(("name", alias), ())
                # Had the Entrez ids agreed, the gene would have matched already.
                if column not in taken and not (gene.entrez_id and self._entrez_ids[column])
                if not self._other_gene(gene, column)
            }
            if len(candidates) == 1:
                found[gene] = candidates.pop()
        claims = Counter(found.values())
        return {gene: column for gene, column in found.items() if claims[column] == 1}


def _annotation(table: FeatureTable, column: str) -> list[str]:
    if table.annotation is None or column not in table.annotation:
        return [""] * table.values.shape[1]
    return [cell if isinstance(cell, str) else "" for cell in table.annotation[column].tolist()]


def _report(
    routes: dict[str, list[str]], repeated: list[str], total: int, has_types: bool, ledger: Ledger
) -> None:
    parts = [
        f"{len(names):,} by {route}"
        + (f" ({listed(names, 30)})" if route in _LISTED_ROUTES else "")
        for route, names in routes.items()
        if names
    ]
    matched = sum(map(len, routes.values()))
    ledger.note(f"{matched:,} of {total:,} gene-set members matched: {'; '.join(parts)}.")
    if repeated:
        ledger.note(
            f"Where several features share a name, the {'protein-coding ' * has_types}one with the "
            f"highest mean was taken: {listed(repeated, 30)}."
        )
