"""Ask GDC which open STAR count files a project has, and whose samples they are."""

import json
from datetime import UTC, datetime
from typing import Any

from ract_lib.errors import InputError, ServiceError
from ract_lib.records import Notice
from ract_lib.sources.client import Client, TryAgain
from ract_lib.sources.gdc_manifest import FileList
from ract_lib.sources.gdc_samples import Record, describe_file
from ract_lib.sources.progress import plain

PAGE_SIZE = 500

# Whole groups are expanded where GDC has renamed or deprecated a field, since naming a field
# that is gone may fail the request.
_FILE_QUERY = {
    "fields": "file_id,file_name,md5sum,file_size,cases.case_id,cases.submitter_id,"
    "cases.samples.portions.analytes.aliquots.submitter_id,associated_entities.entity_submitter_id",
    "expand": "cases.samples",
}
_CASE_QUERY = {"fields": "case_id", "expand": "demographic,diagnoses"}
_STAR_COUNTS = {
    "data_type": "Gene Expression Quantification",  # Splice junctions have the same workflow.
    "analysis.workflow_type": "STAR - Counts",
    "access": "open",
}


def data_release(client: Client, patient: bool) -> str:
    status = client.request("/status", _json_object, patient=patient)
    return plain(status.get("data_release") or "data release not stated")


def search_project(client: Client, project: str, release: str) -> FileList:
    star_counts = {"cases.project.project_id": project, **_STAR_COUNTS}
    hits, file_warnings = _search(client, "file", star_counts, _FILE_QUERY)
    if not hits:
        said = f" (GDC warns: {'; '.join(file_warnings)})" if file_warnings else ""
        raise InputError(
            f"GDC has no open STAR count files for the project '{project}'{said}; "
            "check the id at https://portal.gdc.cancer.gov"
        )
    cases, case_warnings = _search(client, "case", {"project.project_id": project}, _CASE_QUERY)
    today = f"{datetime.now(UTC):%Y-%m-%d}"
    try:
        files = [describe_file(hit, cases, project, release, today) for hit in hits.values()]
    except (ValueError, TypeError, AttributeError) as error:
        raise ServiceError(f"GDC's record of a file of {project} is unusable: {error}") from None

    warnings = [f"GDC answered with a warning: {text}" for text in file_warnings + case_warnings]
    warnings += [
        f"GDC gives no {column} for any patient of {project}."
        for column in ("age", "sex")
        if not any(getattr(file, column) for file in files)
    ]
    files.sort(key=lambda file: (file.label, file.file_id))
    return FileList(tuple(files), tuple(Notice(text, "warning") for text in warnings))


def _search(
    client: Client, entity: str, equal_to: dict[str, str], query: dict[str, str]
) -> tuple[dict[str, Record], list[str]]:
    """Return the hits of every page by their ids, and the warnings that came with them."""
    key = f"{entity}_id"
    clauses = [
        {"op": "in", "content": {"field": field, "value": [value]}}
        for field, value in equal_to.items()
    ]
    request = {
        **query,
        "filters": {"op": "and", "content": clauses},
        "sort": f"{key}:asc",
        "size": PAGE_SIZE,
    }
    hits: dict[str, Record] = {}
    warnings: set[str] = set()
    while True:
        page, total, page_warnings = client.request(
            f"/{entity}s", lambda body: _page(body, key), json={**request, "from": len(hits)}
        )
        warnings.update(page_warnings)
        overlaps = not hits.keys().isdisjoint(page)
        hits.update(page)
        if len(hits) == total and not overlaps:
            return hits, sorted(warnings)
        if overlaps or not page or len(hits) > total:
            raise ServiceError(
                f"GDC's pages do not add up to the {total:,} {entity}s that it counts; "
                "it may be in the middle of a release, so try again later"
            )


def _page(body: bytes, key: str) -> tuple[dict[str, Record], int, list[str]]:
    reply = _json_object(body)
    try:
        hits = {hit[key]: hit for hit in reply["data"]["hits"]}
        warnings = [
            plain(f"{name}: {text}") for name, text in (reply.get("warnings") or {}).items()
        ]
        return hits, int(reply["data"]["pagination"]["total"]), warnings
    except (KeyError, TypeError, ValueError, AttributeError):
        raise TryAgain(f"the reply is not a page of hits: {plain(reply)}") from None


def _json_object(body: bytes) -> dict[str, Any]:
    try:
        reply = json.loads(body)
    except ValueError:
        reply = None
    if not isinstance(reply, dict):
        raise TryAgain("the reply is not GDC's JSON; GDC may be down for maintenance")
    return reply
