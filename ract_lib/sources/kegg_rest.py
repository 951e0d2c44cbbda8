"""The few requests that give every pathway of an organism, and show that none is cut short."""

import re
from dataclasses import dataclass

import pyarrow as pa

from ract_lib.config.services import Services
from ract_lib.errors import ServiceError
from ract_lib.sources.client import Client, Refused, TryAgain
from ract_lib.sources.progress import plain, say
from ract_lib.wording import listed

# KEGG blocks clients that send more than three requests a second. Pausing before every request,
# the first too, keeps the distance to whichever process held the cache's lock before.
PAUSE_SECONDS = 0.35
_UNKNOWN_RELEASE = "of unknown release"


@dataclass(frozen=True)
class _Lists:
    titles: dict[str, str]  # by pathway
    links: list[tuple[str, str]]  # pathway and gene, in KEGG's order
    names: dict[str, str]  # by gene

    @property
    def without_genes(self) -> list[str]:
        return sorted(self.titles.keys() - dict(self.links).keys())


def download_pathways(organism: str, services: Services, patient: bool) -> tuple[pa.Table, str]:
    """Return a row for each pathway and gene (pathway, title, gene, symbols), and the release."""
    with Client(services.kegg_url, services, PAUSE_SECONDS) as client:
        try:
            lists = _whole_lists(client, organism, patient, retry=services.retries > 0)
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

    # A pathway without genes keeps a row, so that a scan can account for it.
    pairs = {*lists.links, *((pathway, "") for pathway in lists.without_genes)}
    members = [
        {
            "pathway": pathway,
            "title": _without_organism(lists.titles[pathway]),
            "gene": gene,
            "symbols": _symbols(lists.names.get(gene, "")),
        }
        for pathway, gene in sorted(pairs)
    ]
    return pa.Table.from_pylist(members), release


def _whole_lists(client: Client, organism: str, patient: bool, retry: bool) -> _Lists:
    lists = _Lists(
        dict(client.request(f"/list/pathway/{organism}", _pairs, patient=patient)),
        client.request(f"/link/{organism}/pathway", _links),
        dict(client.request(f"/list/{organism}", _pairs)),
    )
    pathways = {*lists.titles, *dict(lists.links)}
    if not all(re.fullmatch(rf"{organism}[0-9]{{5}}", pathway) for pathway in pathways):
        raise ServiceError(f"KEGG's lists name pathways that are not of '{organism}'")
    if (gap := _gap(lists, client, organism)) is None:
        return lists
    if not retry:
        raise ServiceError(f"{gap}. Nothing was cached; try again later")
    say(f"{gap}; trying again")
    return _whole_lists(client, organism, patient, retry=False)


def _gap(lists: _Lists, client: Client, organism: str) -> str | None:
    """A list that is cut at a line's end looks whole, so each is checked against another reply."""
    if untitled := sorted(dict(lists.links).keys() - lists.titles.keys()):
        return f"KEGG's list of pathways is cut short: it lacks {listed(untitled, 3)}"
    if unnamed := sorted({gene for _, gene in lists.links} - lists.names.keys()):
        return f"KEGG's list of genes is cut short: it lacks {listed(unnamed, 3)}"
    # A cut in the links shortens the pathway that they end with, and empties those after it.
    for pathway in (lists.links[-1][0], *lists.without_genes):
        own = {link for link in lists.links if link[0] == pathway}
        alone = client.request(
            f"/link/{organism}/{pathway}", lambda body: set(_links(body) if body.strip() else ())
        )
        if own != alone:
            return (
                f"KEGG's list of links is cut short: {pathway} has {len(own):,} genes in it, "
                f"but {len(alone):,} when asked for alone"
            )
    return None


def _links(body: bytes) -> list[tuple[str, str]]:
    return [(pathway, _bare(gene)) for pathway, gene in _pairs(body)]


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
    """KEGG dates each of its databases, as in `pathway 587 2026/10/09`; it once had releases."""
    text = body.decode(errors="replace")
    if numbered := re.search(r"Release +(\S.*)", text):
        return f"release {plain(numbered[1])}"
    dated = re.search(r"\bpathway[ \t].*?(\d{4})[/-](\d\d)[/-](\d\d)", text[:10_000])
    return f"release of {'-'.join(dated.groups())}" if dated else _UNKNOWN_RELEASE
