"""HGNC's table of human genes. It is downloaded once, and then kept."""

from datetime import UTC, datetime
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pyarrow as pa

from ract_lib.config.services import Services
from ract_lib.errors import InputError, ServiceError
from ract_lib.readers.sets.mappings import MappedGene, MappingTable, read_mapping
from ract_lib.sources import cache
from ract_lib.sources.progress import say

COMPLETE_SET = "/tsv/tsv/hgnc_complete_set.txt"
_REMEDY = "or give a copy of hgnc_complete_set.txt as gene_set.mapping"

_Saved = tuple[pa.Table, dict[str, Any]]


def fetch_hgnc(services: Services, target: Path) -> None:
    """Save HGNC's symbols and ids as a Parquet file for `load_hgnc`."""
    folder = cache.cache_folder(services) / "hgnc"
    path = folder / cache.server_key(services.hgnc_url) / "genes.parquet"
    if not (saved := cache.usable(path, cache.read_checked)):
        if services.offline:
            raise InputError(
                "services.offline is set, but the cache lacks HGNC's table; fetch it once with "
                f"the network, {_REMEDY}",
                folder,
            )
        with cache.writing(folder):
            if not (saved := cache.usable(path, cache.read_checked)):
                saved = _download(services)
                cache.write_checked(saved[0], path, saved[1])
    cache.write_checked(saved[0], target, saved[1])


def load_hgnc(target: Path) -> tuple[MappingTable, str]:
    """Read what `fetch_hgnc` saved: the table, and the day of its download."""
    table, about = cache.read_checked(target)
    genes = list(map(MappedGene, *(table[field].to_pylist() for field in MappedGene._fields)))
    return MappingTable(genes, about["changed"]), about["downloaded"]


def _download(services: Services) -> _Saved:
    from ract_lib.sources.client import Client

    say("Downloading HGNC's table of genes, about 17 MB")
    with Client(services.hgnc_url, services) as client:
        try:
            mapping = client.request(COMPLETE_SET, _parsed)
        except ServiceError as error:
            raise ServiceError(f"{error}. Try later, {_REMEDY}") from None
    table = pa.table(list(zip(*mapping.genes, strict=True)), names=MappedGene._fields)
    return table, {"changed": mapping.changed, "downloaded": f"{datetime.now(UTC):%Y-%m-%d}"}


def _parsed(body: bytes) -> MappingTable:
    from ract_lib.sources.client import TryAgain

    with TemporaryDirectory(prefix="ract-") as scratch:
        (path := Path(scratch, "reply")).write_bytes(body)
        try:
            mapping = read_mapping(path)
        except InputError as error:
            cause = str(error).removeprefix(str(path)).lstrip(",: ")
            raise TryAgain(f"the reply is not HGNC's table ({cause})") from None
    # The table is in alphabetical order, so this shows even a cut at a line's end.
    if not body.endswith(b"\n") or not any(gene.symbol.startswith("ZZ") for gene in mapping.genes):
        raise TryAgain("the table is cut short")
    if not all(map(any, zip(*mapping.genes, strict=True))):
        raise TryAgain("the table lacks a column of symbols or ids")
    return mapping
