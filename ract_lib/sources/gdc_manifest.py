"""The file list: a TSV that people can read, keep and pin, with notices above its header."""

import csv
import re
from dataclasses import dataclass, fields
from pathlib import Path

import pandas as pd

from ract_lib import storage
from ract_lib.errors import InputError
from ract_lib.records import Notice
from ract_lib.sources.progress import plain

_TITLE = "RACT's list of GDC files; pin it with features.gdc.manifest"
# The id and checksum become part of a URL and a path, so nothing else may pass for them.
_PATTERNS = {
    "file_id": ("a UUID", re.compile(r"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}")),
    "md5": ("an MD5 checksum", re.compile(r"[0-9a-f]{32}")),
    "size": ("a number of bytes", re.compile(r"[0-9]{1,12}")),
    "project": ("a project id", re.compile(r".+")),
}
_SPREADSHEET_GUARD = re.compile(r"^'(?=[=+@-])")


@dataclass(frozen=True)
class GdcFile:
    """One row of the list. Every cell is text, and empty where GDC has no value."""

    project: str
    patient: str
    sample_barcode: str
    aliquot_barcode: str
    sample_type: str
    tissue_type: str
    tumor_descriptor: str
    preservation_method: str
    age: str
    sex: str
    file_id: str
    file_name: str
    md5: str
    size: str
    data_release: str
    listed_on: str

    def __post_init__(self) -> None:
        for column, (meaning, pattern) in _PATTERNS.items():
            if not pattern.fullmatch(cell := getattr(self, column)):
                raise ValueError(f"{column} '{plain(cell)}' is not {meaning}")

    @property
    def label(self) -> str:
        return self.aliquot_barcode or self.sample_barcode or self.patient or self.file_id


COLUMNS = [field.name for field in fields(GdcFile)]


@dataclass(frozen=True)
class FileList:
    files: tuple[GdcFile, ...]
    notices: tuple[Notice, ...] = ()

    def to_frame(self) -> pd.DataFrame:
        return pd.DataFrame([vars(file) for file in self.files], columns=COLUMNS)


def write_manifest(listing: FileList, path: Path) -> None:
    remarks = [_TITLE, f"format_version: {storage.FORMAT_VERSION}"]
    remarks += [f"{notice.level}: {plain(notice.text, limit=2000)}" for notice in listing.notices]
    with storage.atomic_path(path) as scratch:
        storage.write_tsv(listing.to_frame(), scratch)
        heading = "".join(f"# {remark}\n" for remark in remarks)
        scratch.write_bytes(heading.encode() + scratch.read_bytes())


def read_manifest(path: Path) -> FileList:
    """Read a list, also after a spreadsheet has removed rows from it or reordered it."""
    rows = _rows(path)
    notices = []
    while rows and rows[0][1][0].startswith("#"):
        key, _, text = rows.pop(0)[1][0].lstrip("# ").partition(": ")
        if key == "format_version" and text.isdecimal() and int(text) > storage.FORMAT_VERSION:
            raise InputError(f"has the newer format version {text}; upgrade RACT", path)
        if key in ("note", "warning"):
            notices.append(Notice(text, "note" if key == "note" else "warning"))
    if len(rows) < 2:
        raise InputError("lists no files", path)
    (_, header), *body = rows
    _check_header(header, path)

    files: dict[str, GdcFile] = {}
    for line, row in body:
        try:
            if len(row) != len(header):
                raise ValueError(f"has {len(row)} cells, but the header has {len(header)}")
            cells = dict(zip(header, row, strict=True))
            file = GdcFile(*(_SPREADSHEET_GUARD.sub("", cells[column]) for column in COLUMNS))
            if files.setdefault(file.file_id, file) is not file:
                raise ValueError(f"file {file.file_id} is listed twice")
        except ValueError as error:
            raise InputError(str(error), path, f"line {line}") from None
    return FileList(tuple(files.values()), tuple(notices))


def _rows(path: Path) -> list[tuple[int, list[str]]]:
    try:
        with path.open(encoding="utf-8-sig", newline="") as text:
            reader = csv.reader(text, delimiter="\t")
            rows = [(reader.line_num, [cell.strip() for cell in row]) for row in reader]
    except OSError as error:
        raise InputError(f"cannot be read ({error.strerror})", path) from None
    except (UnicodeDecodeError, csv.Error):
        raise InputError("is not a list of GDC files as tab-separated UTF-8 text", path) from None
    return [(line, row) for line, row in rows if any(row)]


def _check_header(header: list[str], path: Path) -> None:
    if header[:2] == ["id", "filename"]:
        raise InputError(
            "is a manifest from the GDC portal, which does not say whose samples the files are; "
            "pin the list that a RACT run saved, or give the portal's download as features.path",
            path,
        )
    if missing := [column for column in COLUMNS if column not in header]:
        raise InputError(f"is not a list that RACT saved: it lacks {', '.join(missing)}", path)
