"""The members of sets, and how to tell them from names and descriptions."""

import re
from collections import Counter
from collections.abc import Callable, Iterable
from functools import lru_cache

from ract_lib.readers.labels import ENSEMBL_ID
from ract_lib.readers.tabular.cells import MISSING
from ract_lib.records import Gene, GeneSet

Placed = tuple[GeneSet, str]  # with its place in the file

_KINDS = {
    "ensembl": ENSEMBL_ID,
    "entrez": re.compile(r"\d+"),
    "human": re.compile(r"[A-Z]{2,8}|(?=.*[\d-])[A-Z][A-Z\d]{0,11}(orf\d+)?([-.][A-Z\d]{1,6})?"),
    "mouse": re.compile(r"[A-Z][a-z]{1,5}|(?=.*\d)[A-Z][a-z\d]{1,9}(-[A-Za-z\d]{1,4})?"),
    "probe": re.compile(r"\d+(_[a-z])?_at|ILMN_\d+|cg\d{8}"),
    "sided": re.compile(r"(?i)(l|r|lh|rh|left|right)[-_.]\S+|\S+[-_.](l|r|lh|rh|left|right)"),
}
# What descriptions hold that could pass for a symbol.
_SOURCES = re.compile(
    r"(M|WP|GO|HP|PMID|GSE|SET|MODULE|CLUSTER)-?\d+|KEGG|GO(BP|CC|MF)?|BIOCARTA|REACTOME|HALLMARK"
    r"|MSIGDB|CUSTOM|NONE|UP|DOWN",
    re.IGNORECASE,
)
_WEIGHT = re.compile(r",-?\d\.\d+$")  # Enrichr writes TP53,1.0


def gene(name: str, entrez: str | None = None, ensembl: str | None = None) -> Gene:
    ensembl = ensembl or (name if ENSEMBL_ID.fullmatch(name) else None)
    entrez = entrez or (name if name.isdecimal() else None)
    return Gene(name, entrez, ensembl and ensembl.partition(".")[0])


def gene_set(name: str, description: str, members: Iterable[str]) -> GeneSet:
    genes = tuple(filter(None, map(_member, dict.fromkeys(members))))
    return GeneSet(name, "" if description.lower() in MISSING else description, genes)


@lru_cache(2**17)  # shared between sets: MSigDB has millions of memberships
def _member(cell: str) -> Gene | None:
    return None if cell.lower() in MISSING else gene(_WEIGHT.sub("", cell))


def split_members(cell: str) -> list[str]:
    """Split a cell that lists genes. A single slash or bar is part of a name, as in FX/ST."""
    marks = ",;" + "".join(mark for mark in "/|" if cell.count(mark) > 1)
    names = [part.strip(" \"'[]") for part in re.split(f"[{marks}]", _WEIGHT.sub("", cell))]
    is_spaced = len(names) == 1 and names[0].isupper() and names[0].count(" ") > 1
    return names[0].split() if is_spaced and all(map(kind, names[0].split())) else names


def kind(cell: str) -> str | None:
    """Name the kind of gene id that a cell looks like."""
    if cell.lower() in MISSING or _SOURCES.fullmatch(cell):
        return None
    return next((name for name, shape in _KINDS.items() if shape.fullmatch(cell)), None)


def looks_like_gene(cell: str) -> bool:
    return kind(cell) is not None


def resembling(members: Iterable[str]) -> Callable[[str], bool]:
    """Return a test for cells of the kind that most `members` are of."""
    usual = next(iter(Counter(map(kind, filter(None, members))).most_common(1)), (None, 0))[0]
    return lambda cell: usual is not None and kind(cell) == usual


def share(test: Callable[[str], bool], cells: Iterable[str]) -> float:
    results = [test(cell) for cell in cells if cell]
    return sum(results) / max(1, len(results))
