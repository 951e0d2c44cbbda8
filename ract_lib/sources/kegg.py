"""KEGG pathways as gene sets. One download of an organism serves all of its pathways."""

from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from ract_lib.config.services import ALL_PATHWAYS, Services, pathway_id
from ract_lib.errors import InputError, ServiceError
from ract_lib.records import Gene, GeneSet, Notice
from ract_lib.sources import cache
from ract_lib.sources.progress import say

TERMS = (
    "KEGG is copyright Kanehisa Laboratories. Its API is for academic use by academic users; "
    "other use needs a licence, and its gene lists should not be redistributed "
    "(https://www.kegg.jp/kegg/legal.html)."
)
_UNCHECKED = (
    "These KEGG lists may be cut short: an earlier version of RACT saved them without checking. "
    "Run once where KEGG can be reached, after deleting sources/kegg from any output folder."
)
_SECONDS_PER_DAY = 86_400


@dataclass(frozen=True)
class _Pathways:
    members: pa.Table  # one row per pathway and gene
    release: str
    downloaded: datetime
    notes: tuple[str, ...] = ()
    is_whole: bool = True  # False if saved by a version that did not check KEGG's lists

    def describe(self) -> str:
        return f"KEGG {self.release}, downloaded on {self.downloaded:%Y-%m-%d}"


def fetch_kegg(pathway: str, services: Services, target: Path) -> None:
    """Save one pathway, or `all` human ones, as a Parquet file for `load_kegg`."""
    try:
        pathway = pathway_id(pathway)
    except ValueError as error:
        raise InputError(str(error)) from None
    pathways = _of_organism("hsa" if pathway == ALL_PATHWAYS else pathway[:-5], services)
    if pathway != ALL_PATHWAYS:
        members = pathways.members.filter(
            (pc.field("pathway") == pathway) & (pc.field("gene") != "")
        )
        if not members:
            doubt = "" if pathways.is_whole else f". {_UNCHECKED}"
            raise InputError(
                f"there is no pathway {pathway} with genes in {pathways.describe()}{doubt}"
            )
        is_whole = pathways.is_whole or _shows_no_cut(pathway, pathways.members)
        pathways = replace(pathways, members=members, is_whole=is_whole)
    _write(pathways, target)
    for notice in _notices(pathways):
        say(notice.text)


def load_kegg(target: Path) -> tuple[list[GeneSet], tuple[Notice, ...]]:
    """Read what `fetch_kegg` saved: sets named by pathway id, and the release and terms."""
    pathways = _read(target)
    genes: dict[tuple[str, str], list[Gene]] = {}
    for row in pathways.members.to_pylist():
        members = genes.setdefault((row["pathway"], row["title"]), [])
        if not (kegg_id := row["gene"]):
            continue
        name, *aliases = row["symbols"] or [kegg_id]
        # KEGG numbers genes as NCBI does, but for organisms in which it uses locus tags.
        gene = Gene(name, kegg_id if kegg_id.isdecimal() else None, aliases=tuple(aliases))
        members.append(gene)
    sets = [GeneSet(name, title, tuple(members)) for (name, title), members in genes.items()]
    return sets, _notices(pathways)


def _notices(pathways: _Pathways) -> tuple[Notice, ...]:
    notes = map(Notice, (f"Gene sets: {pathways.describe()}.", *pathways.notes, TERMS))
    return (*notes, *([] if pathways.is_whole else [Notice(_UNCHECKED, "warning")]))


def _shows_no_cut(pathway: str, members: pa.Table) -> bool:
    """A cut leaves genes without symbols or pathways without genes, or else is in the last one."""
    rows = members.to_pylist()
    return (
        pathway != rows[-1]["pathway"]
        and all(row["gene"] and row["title"] for row in rows)
        and all(row["symbols"] for row in rows if row["pathway"] == pathway)
    )


def _of_organism(organism: str, services: Services) -> _Pathways:
    folder = cache.cache_folder(services) / "kegg"
    path = folder / cache.server_key(services.kegg_url) / f"{organism}.parquet"
    cached = cache.usable(path, _read)
    if cached and (services.offline or _is_fresh(cached, services)):
        return cached
    if services.offline:
        raise InputError(
            f"services.offline is set, but the cache has no KEGG pathways for '{organism}'; "
            "fetch them once with the network, or give a GMT file as gene_set.path",
            folder,
        )

    from ract_lib.sources.kegg_rest import download_pathways

    # One process at a time talks to KEGG, so that together they keep to its rate limit.
    with cache.writing(folder):
        if (meanwhile := cache.usable(path, _read)) and _is_fresh(meanwhile, services):
            return meanwhile
        try:
            members, release = download_pathways(organism, services, patient=cached is None)
        except ServiceError as error:
            if cached is None:
                raise
            note = f"KEGG's lists could not be had, so the cached pathways were used ({error})."
            return replace(cached, notes=(note,))
        pathways = _Pathways(members, release, datetime.now(UTC))
        _write(pathways, path)
        return pathways


def _is_fresh(pathways: _Pathways, services: Services) -> bool:
    age = (datetime.now(UTC) - pathways.downloaded).total_seconds()
    return pathways.is_whole and age < services.kegg_max_age_days * _SECONDS_PER_DAY


def _write(pathways: _Pathways, path: Path) -> None:
    about: dict[str, Any] = {
        "release": pathways.release,
        "downloaded": pathways.downloaded.isoformat(),
        "notes": pathways.notes,
        "is_whole": pathways.is_whole,
    }
    cache.write_checked(pathways.members, path, about)


def _read(path: Path) -> _Pathways:
    members, about = cache.read_checked(path)
    downloaded = datetime.fromisoformat(about["downloaded"])
    notes, is_whole = tuple(about["notes"]), about.get("is_whole", False)
    return _Pathways(members, about["release"], downloaded, notes, is_whole)
