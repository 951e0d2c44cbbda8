"""Decide which files a fetch is about: a pinned list, a search, or else the last search."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict
from pathlib import Path

import pyarrow as pa

from ract_lib.config.services import Services
from ract_lib.errors import InputError, ServiceError
from ract_lib.records import Notice
from ract_lib.sources import cache
from ract_lib.sources.gdc_manifest import FileList, GdcFile, read_manifest
from ract_lib.sources.progress import say


def pinned_list(projects: Sequence[str], path: Path) -> FileList:
    pinned = read_manifest(path)
    listed = sorted({file.project for file in pinned.files})
    if absent := [project for project in projects if project not in listed]:
        raise InputError(
            f"lists no files of {', '.join(absent)}, only of {', '.join(listed)}", path
        )
    files = tuple(file for file in pinned.files if file.project in projects)
    note = f"The GDC files are pinned by {path.name}"
    if others := len(pinned.files) - len(files):
        note += f", whose {others:,} files of other projects were left out"
    # Notes tell how the earlier fetch went; warnings are about the files, and still hold.
    warnings = [notice for notice in pinned.notices if notice.level == "warning"]
    return FileList(files, (*warnings, Notice(f"{note}.")))


def search(projects: Sequence[str], services: Services) -> dict[str, FileList]:
    from ract_lib.sources.client import Client
    from ract_lib.sources.gdc_search import data_release, search_project

    all_remembered = all(_list_path(project, services).exists() for project in projects)
    with Client(services.gdc_url, services) as client:
        release = data_release(client, patient=not all_remembered)
        return {project: search_project(client, project, release) for project in projects}


def remember(searches: Mapping[str, FileList], services: Services) -> None:
    for project, listing in searches.items():
        table = pa.Table.from_pylist([asdict(file) for file in listing.files])
        about = {"notices": [asdict(notice) for notice in listing.notices]}
        try:
            cache.write_checked(table, _list_path(project, services), about)
        except OSError as error:  # A read-only cache that has the counts is still of use.
            say(f"The file list of {project} could not be cached ({error})")


def remembered_list(projects: Sequence[str], services: Services, why: str) -> FileList:
    """The projects' last searches, for when `why` rules out a new one."""
    paths = {project: _list_path(project, services) for project in projects}
    if absent := [project for project, path in paths.items() if not path.exists()]:
        raise ServiceError(
            f"{why}, and the cache in {cache.cache_folder(services)} has no file list for "
            f"{', '.join(absent)}. Fetch once from a host that can reach GDC."
        )
    listing = merged(_recall(path) for path in paths.values())
    dates = " and ".join(sorted({file.listed_on for file in listing.files}))
    note = Notice(f"{why}, so the file list cached on {dates} was used; GDC may have a newer one.")
    return FileList(listing.files, (*listing.notices, note))


def merged(listings: Iterable[FileList]) -> FileList:
    files: dict[str, GdcFile] = {}
    notices: dict[Notice, None] = {}
    for listing in listings:
        files.update({file.file_id: file for file in listing.files})
        notices.update(dict.fromkeys(listing.notices))
    return FileList(tuple(files.values()), tuple(notices))


def _recall(path: Path) -> FileList:
    table, about = cache.read_checked(path)
    files = tuple(GdcFile(**row) for row in table.to_pylist())
    return FileList(files, tuple(Notice(**notice) for notice in about["notices"]))


def _list_path(project: str, services: Services) -> Path:
    server = cache.server_key(services.gdc_url)
    return cache.cache_folder(services) / "gdc_lists" / server / f"{project}.parquet"
