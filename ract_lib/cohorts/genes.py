"""Find the table's feature for each member of a gene set."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable

import numpy as np

from ract_lib.cohorts.ledger import Ledger
from ract_lib.readers.labels import is_coding
from ract_lib.records import FeatureTable, Gene
from ract_lib.wording import fold, listed

_ENSEMBL = re.compile(r"(ENS[A-Z]*G\d+)(\.\d+)?", re.IGNORECASE)
_SEVERAL = re.compile(r"\s*(?:///|[;,])\s*")  # the genes of one probe
# NCBI and KEGG name the mitochondrial genes one way, HGNC and GENCODE another.
_NCBI_MITOCHONDRIAL = {
    **{f"cox{i}": f"mt-co{i}" for i in (1, 2, 3)},
    **{f"nd{i}": f"mt-nd{i}" for i in (1, 2, 3, 4, "4l", 5, 6)},
    **{"cytb": "mt-cyb", "atp6": "mt-atp6", "atp8": "mt-atp8"},
}
_MITOCHONDRIAL = _NCBI_MITOCHONDRIAL | {hgnc: ncbi for ncbi, hgnc in _NCBI_MITOCHONDRIAL.items()}


class FeatureIndex:
    """A table's features, by every identifier that it gives."""

    def __init__(self, table: FeatureTable):
        self.labels: list[str] = table.values.columns.tolist()
        self._values = table.values
        self.symbols = _annotation(table, "symbol")
        self.gene_types = _annotation(table, "gene_type")
        self._entrez_ids = _annotation(table, "entrez_id")
        self._ensembl_ids = _annotation(table, "ensembl_id")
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
        for gene in distinct:
            for route, key in _keys(gene):
                if candidates := columns_by_key.get(key):
                    matches[gene] = column = self._best(candidates)
                    routes[route].append(gene.name)
                    if len(candidates) > 1:
                        repeated.append(self.name(column))
                    if self._is_shared(column) and fold(key[1]) in map(fold, self._names(column)):
                        shared.setdefault(column, gene.name)
                    break
        self._rename(shared, ledger)
        by_alias = self._match_aliases(distinct, matches, columns_by_key)
        matches |= by_alias
        routes["alias"] = [f"{gene.name} = {self.name(c)}" for gene, c in by_alias.items()]
        _report(routes, repeated, len(distinct), any(self.gene_types), ledger)
        return matches

    def _columns_by_key(self) -> dict[tuple[str, str], list[int]]:
        columns = defaultdict(list)
        rows = zip(self.labels, self.symbols, self._entrez_ids, self._ensembl_ids, strict=True)
        for column, (label, symbol, entrez_id, ensembl_id) in enumerate(rows):
            keys = {("exact", label)}
            if not label.endswith("_PAR_Y"):  # an empty copy of a gene on X
                keys |= {("exact", symbol), ("name", fold(symbol)), ("name", fold(label))}
                for name in self._names(column) if self._is_shared(column) else ():
                    keys |= {("exact", name), ("name", fold(name))}
                keys.add(("entrez", entrez_id or (label if label.isdigit() else "")))
                keys.add(("ensembl", _stable_id(ensembl_id or label)))
            for key in keys:
                if key[1]:
                    columns[key].append(column)
        return columns

    def _names(self, column: int) -> list[str]:
        return _SEVERAL.split(self.symbols[column] or self.labels[column])

    def _is_shared(self, column: int) -> bool:
        names = self._names(column)  # with spaces, they are words of a description
        return len(set(names)) > 1 and all(name and " " not in name for name in names)

    def _best(self, columns: list[int]) -> int:
        """The rule by which readers choose among rows that have one label, too."""
        if len(columns) == 1:
            return columns[0]
        means = dict(
            zip(columns, self._values.iloc[:, columns].mean().fillna(-np.inf), strict=True)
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
        columns_by_key: dict[tuple[str, str], list[int]],
    ) -> dict[Gene, int]:
        """Accept aliases only where they point to one feature, to which no other gene does."""
        taken = set(matches.values())
        names = {fold(gene.name) for gene in genes}
        found = {}
        for gene in genes:
            if gene in matches:
                continue
            candidates = {
                column
                for alias in set(map(fold, gene.aliases)) - names
                for column in columns_by_key.get(("name", alias), ())
                # Had the Entrez ids agreed, the gene would have matched already.
                if column not in taken and not (gene.entrez_id and self._entrez_ids[column])
            }
            if len(candidates) == 1:
                found[gene] = candidates.pop()
        claims = Counter(found.values())
        return {gene: column for gene, column in found.items() if claims[column] == 1}


def _annotation(table: FeatureTable, column: str) -> list[str]:
    if table.annotation is None or column not in table.annotation:
        return [""] * table.values.shape[1]
    return [cell if isinstance(cell, str) else "" for cell in table.annotation[column].tolist()]


def _stable_id(text: str) -> str:
    found = _ENSEMBL.fullmatch(text)
    return found[1].upper() if found else ""


def _keys(gene: Gene) -> list[tuple[str, tuple[str, str]]]:
    """The routes by which a gene may match, best first, each with its key."""
    name = gene.name.strip()
    return [
        ("Entrez id", ("entrez", gene.entrez_id or (name if name.isdigit() else ""))),
        ("Ensembl id", ("ensembl", _stable_id(gene.ensembl_id or name))),
        ("name", ("exact", name)),
        ("name", ("name", fold(name))),
        ("mitochondrial name", ("name", _MITOCHONDRIAL.get(fold(name), ""))),
    ]


def _report(
    routes: dict[str, list[str]], repeated: list[str], total: int, has_types: bool, ledger: Ledger
) -> None:
    parts = [
        f"{len(names):,} by {route}"
        + (f" ({listed(names, 30)})" if route in ("alias", "mitochondrial name") else "")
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
