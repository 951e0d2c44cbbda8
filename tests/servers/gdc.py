"""GDC's status, search and download endpoints, with the quirks that the real ones have."""

import json
import math
from dataclasses import dataclass

from tests.servers.loopback import LoopbackServer, Reply

RELEASE = "Data Release 0.0 - simulated"
_GROUPS = {
    "/files": {"analysis", "associated_entities", "cases", "cases.project", "cases.samples"},
    "/cases": {"demographic", "diagnoses", "project"},
}


@dataclass(frozen=True)
class StoredFile:
    record: dict  # as /files would give it with every field
    body: bytes


class GdcServer(LoopbackServer):
    """Serves `files` (StoredFile) and `cases` (records). Attributes may be changed while it runs.

    sex_field: "gender" plays the API before June 2026.
    has_sample_type: False plays one that has dropped the deprecated field.
    unknown_fields: a name in `fields` that no record has gets a "warning" or HTTP 400 ("error").
    warnings: sent along with every page of hits.
    max_page_size: a cap on `size`.
    """

    def __init__(self, files, cases):
        super().__init__()
        self.files = {file.record["file_id"]: file for file in files}
        self.cases = list(cases)
        self.release = RELEASE
        self.sex_field = "sex_at_birth"
        self.has_sample_type = True
        self.unknown_fields = "warning"
        self.warnings = {}
        self.max_page_size = 100_000

    def answer(self, request):
        if request.path == "/status":
            release = {"data_release": self.release} if self.release else {}
            return Reply.json({"status": "OK", "tag": "8.5.0", "version": 1, **release})
        if request.path == "/files":
            return self._search(request, [file.record for file in self.files.values()], "file_id")
        if request.path == "/cases":
            return self._search(request, self.cases, "case_id")
        if file := self.files.get(request.path.removeprefix("/data/")):
            disposition = f"attachment; filename={file.record['file_name']}"
            return Reply(file.body, headers={"Content-Disposition": disposition})
        return Reply.json({"message": "not found"}, 404)

    def _search(self, request, records, key):
        query = request.parameters
        records = json.loads(json.dumps(records), object_hook=self._in_this_vintage)
        fields, expand = (
            set(filter(None, query.get(name, "").split(","))) for name in ("fields", "expand")
        )
        unknown = {
            "fields": [name for name in fields if not any(_at(r, name) for r in records)],
            "expand": list(expand - _GROUPS[request.path]),
        }
        if unknown["fields"] and self.unknown_fields == "error":
            return Reply.json({"message": f"unrecognized fields: {unknown['fields']}"}, 400)
        warnings = {
            name: f"unrecognized values: [{', '.join(sorted(values))}]"
            for name, values in unknown.items()
            if values
        }

        filters = query.get("filters")
        filters = json.loads(filters) if isinstance(filters, str) else filters
        hits = [record for record in records if not filters or _matches(record, filters)]
        if sort := query.get("sort"):
            field, _, direction = sort.partition(":")
            hits.sort(key=lambda hit: _at(hit, field), reverse=direction == "desc")
        elif len(self.requests) % 2:  # No order is promised, so pages of an unsorted search clash.
            hits.reverse()
        start, size = int(query.get("from", 0)), min(int(query.get("size", 10)), self.max_page_size)
        wanted = (fields or {"*"}) | {f"{group}.*" for group in expand}
        page = [{"id": hit[key], **_select(hit, wanted)} for hit in hits[start : start + size]]
        pagination = {
            "count": len(page),
            "total": len(hits),
            "size": size,
            "from": start,
            "sort": "None",
            "page": start // size + 1,
            "pages": math.ceil(len(hits) / size),
        }
        data = {"hits": page, "pagination": pagination}
        return Reply.json({"data": data, "warnings": {**warnings, **self.warnings}})

    def _in_this_vintage(self, record):
        if "sex_at_birth" in record:
            record[self.sex_field] = record.pop("sex_at_birth")
        if not self.has_sample_type:
            record.pop("sample_type", None)
        return record


def _at(record, field):
    """Every value at a dotted path, through objects and lists."""
    found = [record]
    for key in field.removeprefix("files.").split("."):
        children = [parent[key] for parent in found if key in parent]
        found = [item for c in children for item in (c if isinstance(c, list) else [c])]
    return found


def _matches(record, filters):
    content = filters["content"]
    if filters["op"] == "and":
        return all(_matches(record, clause) for clause in content)
    allowed = content["value"] if isinstance(content["value"], list) else [content["value"]]
    return any(value in allowed for value in _at(record, content["field"]))


def _select(record, wanted):
    """Keep the dotted paths in `wanted`; `*` stands for a group's own plain fields."""
    selected = {}
    for key, value in record.items():
        below = {path.partition(".")[2] for path in wanted if path.startswith(f"{key}.")}
        if not isinstance(value, dict | list):
            if key in wanted or "*" in wanted:
                selected[key] = value
        elif below:
            many = isinstance(value, list)
            selected[key] = [_select(v, below) for v in value] if many else _select(value, below)
    return selected
