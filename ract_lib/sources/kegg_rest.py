"""The four requests that give every pathway of an organism."""

import re

import pyarrow as pa

from ract_lib.config.services import Services
from ract_lib.errors import ServiceError
from ract_lib.sources.client import Client, Refused, TryAgain
from ract_lib.sources.progress import plain

# KEGG blocks clients that send more than three requests a second. Pausing before every request,
# the first too, keeps the distance to whichever process held the cache's lock before.
PAUSE_SECONDS = 0.35
_UNKNOWN_RELEASE = "of unknown release"


def download_pathways(organism: str, services: Services, patient: bool) -> tuple[pa.Table, str]:
    """Return a row for each pathway and gene (pathway, title, gene, symbols), and the release."""
    with Client(services.kegg_url, services, PAUSE_SECONDS) as client:
        try:
            titles = dict(client.request(f"/list/pathway/{organism}", _pairs, patient=patient))
            links = client.request(f"/link/{organism}/pathway", _pairs)
            names = dict(client.request(f"/list/{organism}", _pairs))
        except Refused as refusal:
            hint = (
                "KEGG blocks an address for a while if it sends over three requests a second, "
                "counting all of its users; try later"
                if refusal.status == 403
                else f"check that '{organism}' is a KEGG organism code"
            )
            raise ServiceError(f"{refusal}. {hint}, or give a GMT file as gene_set.path") from None
        try:
            release = client.request("/info/kegg", _release, patient=False)
        except ServiceError:
            release = _UNKNOWN_RELEASE

    if not all(re.fullmatch(rf"{organism}[0-9]{{5}}", pathway) for pathway, _ in links):
        raise ServiceError(f"KEGG's links name pathways that are not of '{organism}'")
    pairs = {(pathway, _bare(gene)) for pathway, gene in links}
    # A pathway without genes keeps a row, so that a scan can account for it.
    pairs |= {(pathway, "") for pathway in titles.keys() - dict(links).keys()}
    members = [
        {
            "pathway": pathway,
            "title": _without_organism(titles.get(pathway, "")),
            "gene": gene,
            "symbols": _symbols(names.get(gene, "")),
        }
        for pathway, gene in sorted(pairs)
    ]
    return pa.Table.from_pylist(members), release


def _pairs(body: bytes) -> list[tuple[str, str]]:
    """Each line's id and last column: KEGG has added columns between the two over the years."""
    text = body.decode(errors="replace")
    if not text.strip():
        raise TryAgain("the reply is empty")
    rows = [line.split("\t") for line in text.split("\n") if line.strip()]
    if not text.endswith("\n") or any(len(row) < 2 for row in rows):
        raise TryAgain("the reply is cut off, or is not a KEGG table")
    return [(_bare(row[0]), row[-1].strip()) for row in rows]


def _bare(identifier: str) -> str:
    """Drop `path:` or `hsa:`, which some replies have and others lack."""
    return plain(identifier.rpartition(":")[2])


def _without_organism(title: str) -> str:
    return plain(title.rsplit(" - ", 1)[0])


def _symbols(name: str) -> list[str]:
    """The symbols in `EGFR, ERBB1; epidermal growth factor receptor`; none if there is no `;`."""
    symbols, semicolon, _description = name.partition(";")
    return [plain(symbol) for symbol in symbols.split(",") if semicolon and symbol.strip()]


def _release(body: bytes) -> str:
    found = re.search(r"Release +(\S.*)", body.decode(errors="replace"))
    return f"release {plain(found[1])}" if found else _UNKNOWN_RELEASE
