"""Which gene a symbol or an id stands for, and so which features a set's member may be."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from enum import IntEnum
from typing import NamedTuple

from ract_lib.cohorts.ledger import Ledger
from ract_lib.readers.sets.mappings import MappedGene, stable_id
from ract_lib.records import Gene
from ract_lib.wording import fold, listed

MAPPED, PREVIOUS_SYMBOL, ALIAS = "the mapping", "previous symbol", "alias"  # routes


class Basis(IntEnum):
    """What a gene was recognised by, the surest first."""

    ID = 0
    SYMBOL = 1
    PREVIOUS = 2
    ALIAS = 3


class Identity(NamedTuple):
    basis: Basis
    entries: Sequence[int]  # of the mapping
    symbols: frozenset[str]  # current

    @property
    def is_firm(self) -> bool:
        return self.basis <= Basis.SYMBOL and not self.is_ambiguous

    @property
    def is_ambiguous(self) -> bool:
        """An id with two symbols is both genes; a name with two is one, and we know not which."""
        return self.basis != Basis.ID and len(self.symbols) > 1


class Lead(NamedTuple):
    """The features that a member may be by one route, or else why none can be chosen."""

    route: str
    columns: Sequence[int] = ()
    name: str = ""  # the member's, among those of a probe of several genes
    doubt: str = ""
    is_firm: bool = False


class GeneMapping:
    def __init__(self, genes: Sequence[MappedGene], name: str):
        self.genes, self.name = genes, name
        self._by_id: dict[str, list[int]] = defaultdict(list)
        self._by_symbol: dict[str, list[int]] = defaultdict(list)
        self._symbols: dict[tuple[Basis, str], set[str]] = defaultdict(set)
        for entry, gene in enumerate(genes):
            for key in filter(None, (gene.entrez_id, gene.ensembl_id)):
                self._by_id[key].append(entry)
            if gene.symbol:
                self._by_symbol[gene.symbol].append(entry)
                self._symbols[Basis.SYMBOL, fold(gene.symbol)].add(gene.symbol)
                for basis, names in ((Basis.PREVIOUS, gene.previous), (Basis.ALIAS, gene.aliases)):
                    for other in names:
                        self._symbols[basis, fold(other)].add(gene.symbol)

    def identify(self, gene: Gene) -> Identity | None:
        """By an id, or else as a current symbol, or else as a previous one, or else as an alias."""
        name = gene.name.strip()
        for key in (_ensembl_id(gene), gene.entrez_id, "" if name.isdecimal() else name):
            if entries := self._by_id.get(key or ""):
                named = [entry for entry in entries if self.genes[entry].symbol == name]
                return self._identity(Basis.ID, named or entries)
        if name in self._by_symbol:  # in flies, Dl and dl are two genes
            return self._identity(Basis.SYMBOL, self._by_symbol[name])
        # Aliases are too loose to overrule an id that the mapping does not have.
        has_id = gene.entrez_id or _ensembl_id(gene)
        for basis in (Basis.SYMBOL, Basis.PREVIOUS, *(() if has_id else (Basis.ALIAS,))):
            if symbols := self._symbols.get((basis, fold(name))):
                return self._identity(basis, [n for each in symbols for n in self._by_symbol[each]])
        return None

    def identify_all(self, genes: Iterable[Gene]) -> tuple[dict[Gene, Identity], list[str]]:
        """Those that are known; and examples, if by their capitals they are of another species.

        A mouse's symbol may be the previous symbol or the alias of an unrelated human gene.
        """
        known = {gene: found for gene in genes if (found := self.identify(gene))}
        foreign = [
            gene.name
            for gene, found in known.items()
            if found.basis == Basis.SYMBOL
            and not gene.name.islower()
            and _is_written_as_mouse(gene.name) != _is_written_as_mouse(min(found.symbols))
        ]
        firm = {gene: found for gene, found in known.items() if found.is_firm}
        return (firm, foreign) if len(foreign) > len(firm) / 2 else (known, [])

    def _identity(self, basis: Basis, entries: Sequence[int]) -> Identity:
        return Identity(basis, entries, frozenset(self.genes[n].symbol for n in entries) - {""})


class MappedFeatures:
    """A table's features as a mapping knows them. A probe may be several genes."""

    def __init__(self, mapping: GeneMapping, features: Sequence[Sequence[Gene]]):
        self.mapping, self._features = mapping, features
        self._known, self._foreign = mapping.identify_all(g for own in features for g in own)
        self._members: dict[Gene, Identity] = {}
        self._asked = 0
        self._by_entry: dict[int, list[tuple[int, Gene]]] = defaultdict(list)
        for column, genes in enumerate(features):
            for gene in filter(self._known.__contains__, genes):
                for entry in self._known[gene].entries:
                    self._by_entry[entry].append((column, gene))

    def symbol(self, column: int) -> str:
        """Of a feature that is known by its id, unless its label is a symbol already."""
        gene = self._features[column][0]
        found = self._known.get(gene)
        if found is None or found.basis != Basis.ID or len(found.symbols) != 1:
            return ""
        by_name = self.mapping.identify(Gene(gene.name))
        return "" if by_name and by_name.basis != Basis.ID else min(found.symbols)

    def meet(self, members: Sequence[Gene], ledger: Ledger) -> None:
        """Identify the members for which leads will be asked."""
        self._members, foreign = self.mapping.identify_all(members)
        self._asked = len(members)
        ledger.note(f"{self.coverage()}.")
        for whose, names in (("table's", self._foreign), ("gene set's", foreign)):
            if names:
                ledger.warn(
                    f"By their capitals, the {whose} symbols ({listed(names, 3)}) are of another "
                    f"species than those of {self.mapping.name}. They were matched by spelling, "
                    "which does not make them orthologues; give a gene_set.mapping of their own "
                    "species."
                )

    def coverage(self) -> str:
        features = sum(any(gene in self._known for gene in genes) for genes in self._features)
        return (
            f"The mapping, {self.mapping.name}, knows {features:,} of {len(self._features):,} "
            f"features and {len(self._members):,} of {self._asked:,} members"
        )

    def lead(self, member: Gene) -> Lead:
        if (own := self._members.get(member)) is None:
            return Lead("")
        if own.is_ambiguous:
            return Lead("", doubt=f"may be {_either(own.symbols)}")
        found = {
            (column, gene): self.mapping.genes[entry]
            for entry in own.entries
            for column, gene in self._by_entry.get(entry, ())
            # A gene's id may be replaced; but of the hundreds called Y_RNA, none is another.
            if len(own.entries) == len(self._known[gene].entries) == 1
            or not _ids_differ(member, gene)
        }
        sure = [pair for pair in found if not self._known[pair[1]].is_ambiguous]
        if not sure:
            doubts = (
                f"the table's {gene.name} may be {_either(self._known[gene].symbols)}"
                for _, gene in found
            )
            return Lead("", doubt=min(doubts, default=""))
        basis = min(self._known[gene].basis for _, gene in sure)
        best = [pair for pair in sure if self._known[pair[1]].basis == basis]
        names = {(basis == Basis.ID and found[pair].symbol) or pair[1].name for pair in best}
        is_firm = max(basis, own.basis) <= Basis.SYMBOL
        if len(set(map(fold, names))) > 1:
            return Lead("", doubt=f"may be {_either(names)}", is_firm=is_firm)
        route = ALIAS if Basis.ALIAS in (basis, own.basis) else PREVIOUS_SYMBOL
        if is_firm:
            route = "name" if fold(best[0][1].name) == fold(member.name) else MAPPED
        return Lead(route, sorted({column for column, _ in best}), min(names), is_firm=is_firm)

    def other_gene(self, member: Gene, column: int) -> str:
        """What a feature is, if it is surely not this member, whatever the two are called."""
        own, *theirs = self._members.get(member), *map(self._known.get, self._features[column])
        firm = [each.symbols for each in (own, *theirs) if each and each.is_firm and each.symbols]
        if len(firm) <= len(theirs) or any(firm[0] & symbols for symbols in firm[1:]):
            return ""
        return _either(firm[1])


def _ensembl_id(gene: Gene) -> str:
    return stable_id(gene.ensembl_id or gene.name)


def _ids_differ(one: Gene, other: Gene) -> bool:
    pairs = (_ensembl_id(one), _ensembl_id(other)), (one.entrez_id, other.entrez_id)
    return any(mine and theirs and mine != theirs for mine, theirs in pairs)


def _is_written_as_mouse(symbol: str) -> bool:
    return any(map(str.islower, symbol.replace("orf", "")))


def _either(names: Iterable[str]) -> str:
    ordered = sorted(names)
    return " or ".join([*ordered[:5], *["others"] * (len(ordered) > 5)])
