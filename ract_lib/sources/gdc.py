"""GDC's open STAR counts: fetched once into the cache, then loaded as one table."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from ract_lib.config.services import GdcSource, Services
from ract_lib.errors import InputError, ServiceError
from ract_lib.records import FeatureTable, Notice
from ract_lib.sources import cache, gdc_listing
from ract_lib.sources.gdc_counts import CountCache
from ract_lib.sources.gdc_manifest import FileList, GdcFile, read_manifest, write_manifest
from ract_lib.sources.progress import in_bytes, say

_NOT_ABOUT_SAMPLES = ["file_name", "md5", "size", "data_release", "listed_on"]


@dataclass(frozen=True)
class GdcPlan:
    """The files of a fetch, before any is downloaded."""

    listing: FileList
    searches: dict[str, FileList]  # by project, if GDC was asked
    lacking: list[GdcFile]
    services: Services

    def describe(self) -> str:
        size = in_bytes(sum(int(file.size) for file in self.lacking))
        return (
            f"Would download {len(self.lacking):,} of {len(self.listing.files):,} files ({size}) "
            f"from {self.services.gdc_url} into {cache.cache_folder(self.services)}"
        )

    def table(self, values: pd.DataFrame) -> FeatureTable:
        """These values, a row for each file, with what the list says of the samples."""
        return _table(self.listing, values)

    def fetch(self, manifest: Path) -> None:
        for notice in (_provenance(self.listing.files), *self.listing.notices):
            say(notice.text)
        _download(self.listing.files, self.lacking, self.services)
        # Only now, so that the list to fall back on is one whose files are all here.
        gdc_listing.remember(self.searches, self.services)
        write_manifest(self.listing, manifest)


def fetch_gdc(source: GdcSource, services: Services, manifest: Path) -> None:
    """Bring the counts of the source's files into the cache, then write their list."""
    plan_gdc(source, services).fetch(manifest)


def refetch_gdc(manifest: Path, services: Services) -> None:
    """Bring back the files of a list that `fetch_gdc` wrote, whatever GDC lists today."""
    files = read_manifest(manifest).files
    _download(files, _to_download(files, services), services)


def is_cached(manifest: Path, services: Services) -> bool:
    """A quick look: only one file is read, for the list of genes that they share."""
    files, counts = read_manifest(manifest).files, _count_cache(services)
    return all(counts.path(file).exists() for file in files) and not _lacking(files[:1], counts)


def plan_gdc(source: GdcSource, services: Services) -> GdcPlan:
    searches: dict[str, FileList] = {}
    if source.manifest:
        listing = gdc_listing.pinned_list(source.projects, source.manifest)
    elif services.offline:
        listing = gdc_listing.remembered_list(source.projects, services, "services.offline is set")
    else:
        try:
            searches = gdc_listing.search(source.projects, services)
            listing = gdc_listing.merged(searches.values())
        except ServiceError as error:
            why = f"GDC could not be searched ({error})"
            listing = gdc_listing.remembered_list(source.projects, services, why)
    return GdcPlan(listing, searches, _to_download(listing.files, services), services)


def load_gdc(manifest: Path, services: Services) -> FeatureTable:
    """Read every listed file from the cache, as samples by genes. Sends no request."""
    listing = read_manifest(manifest)
    genes, matrix = _stack(listing.files, _count_cache(services), manifest)
    annotation = _annotation(genes)
    table = _table(listing, pd.DataFrame(matrix, columns=annotation.index, copy=False))
    return replace(table, annotation=annotation, files=(manifest,))


def _table(listing: FileList, values: pd.DataFrame) -> FeatureTable:
    values.index = labels = pd.Index(_unique_labels(listing.files), name="sample")
    samples = listing.to_frame().drop(columns=_NOT_ABOUT_SAMPLES).set_axis(labels)
    notices = (_provenance(listing.files), *listing.notices)
    return FeatureTable(values, "gdc", samples=samples.where(samples != ""), notices=notices)


def _to_download(files: Sequence[GdcFile], services: Services) -> list[GdcFile]:
    lacking = _lacking(files, counts := _count_cache(services))
    if lacking and services.offline:
        raise InputError(
            f"services.offline is set, but the cache lacks {len(lacking):,} of the "
            f"{len(files):,} files, such as {lacking[0].label}; fetch them online",
            counts.folder,
        )
    return lacking


def _download(files: Sequence[GdcFile], lacking: Sequence[GdcFile], services: Services) -> None:
    say(f"GDC: {len(files) - len(lacking):,} of {len(files):,} files are cached")
    if lacking:
        counts = _count_cache(services)
        with cache.writing(counts.folder):
            _complete(lacking, counts, services)


def _count_cache(services: Services) -> CountCache:
    return CountCache(cache.cache_folder(services) / "gdc")


def _lacking(files: Sequence[GdcFile], counts: CountCache) -> list[GdcFile]:
    lacking = []
    for file in files:
        try:
            counts.read(file)
        except InputError:
            lacking.append(file)
    return lacking


def _complete(files: Sequence[GdcFile], counts: CountCache, services: Services) -> None:
    # Another run may have brought some while this one waited for the lock.
    if not (files := _lacking(files, counts)):
        return
    from ract_lib.sources.gdc_download import download

    if damaged := [file for file in files if counts.path(file).exists()]:
        say(f"GDC: {len(damaged):,} of the cached files cannot be read; repairing the cache")
        # If it is their shared list of genes that is damaged, any one file restores it.
        download(damaged[:1], counts, services)
        files = _lacking(files, counts)
    if files:
        download(files, counts, services)


def _stack(
    files: Sequence[GdcFile], counts: CountCache, manifest: Path
) -> tuple[pa.Table, np.ndarray]:
    for row, file in enumerate(files):
        try:
            its_genes, its_counts = counts.read(file)
        except InputError as error:
            raise InputError(
                f"the cache cannot supply {file.label} ({error}). Check that services.cache_dir "
                "is the one that was fetched into; a new run fetches what the cache lacks",
                manifest,
            ) from None
        if row == 0:
            genes, matrix = its_genes, np.empty((len(files), len(its_counts)), np.int32)
        elif its_genes is not genes:
            raise InputError(
                f"{files[0].label} and {file.label} were counted against different gene models, "
                "so their counts cannot be compared; pin a list with files of one model",
                manifest,
            )
        matrix = matrix.astype(np.promote_types(matrix.dtype, its_counts.dtype), copy=False)
        matrix[row] = its_counts
    return genes, matrix


def _annotation(genes: pa.Table) -> pd.DataFrame:
    names = {"gene_name": "symbol", "gene_id": "ensembl_id", "gene_type": "gene_type"}
    annotation = genes.select(list(names)).to_pandas().rename(columns=names)
    annotation.index = pd.Index(annotation["ensembl_id"], name="gene")
    annotation["ensembl_id"] = annotation["ensembl_id"].str.replace(r"\..*", "", regex=True)
    return annotation


def _unique_labels(files: Sequence[GdcFile]) -> list[str]:
    uses = Counter(file.label for file in files)
    return [
        file.label if uses[file.label] == 1 else f"{file.label}_{file.file_id}" for file in files
    ]


def _provenance(files: Sequence[GdcFile]) -> Notice:
    sizes = Counter(file.project for file in files)
    projects = ", ".join(f"{project}: {size:,} files" for project, size in sizes.items())
    releases = "; ".join(sorted({file.data_release for file in files}))
    return Notice(f"Unstranded STAR counts from GDC, {releases} ({projects}).")
