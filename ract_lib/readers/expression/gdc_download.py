"""A download from GDC's portal: a folder per file, and the sheets that say whose each is."""

import json
import re
from collections import Counter
from dataclasses import replace
from itertools import chain
from pathlib import Path

import pandas as pd

from ract_lib.config.inputs import FeatureSource, TableOptions
from ract_lib.errors import InputError
from ract_lib.readers.formats import Format, Request
from ract_lib.readers.labels import prefaced
from ract_lib.readers.samples import clinical
from ract_lib.readers.samples.ids import patient_of
from ract_lib.readers.samples.sheets import with_patients
from ract_lib.readers.shapes.per_sample import Part, find_samples, is_pattern, read_per_sample
from ract_lib.readers.tabular import read_table
from ract_lib.readers.tabular.signatures import MATRIX_MARKET
from ract_lib.readers.tabular.text import read_bytes, require_file
from ract_lib.records import Dropped, FeatureTable, Notice
from ract_lib.wording import counted

_COUNTS = re.compile(r"[^.].*(star_gene_counts\.tsv|htseq[._]counts(\.txt)?)(\.gz)?")


def _find_files(folder: Path, source: FeatureSource) -> tuple[list[Path], list[Path], list[Path]]:
    """Return the counts, the sample sheets or else the cart's metadata, and the clinical tables."""
    counts = sorted(path for path in folder.rglob("*counts*") if _COUNTS.fullmatch(path.name))
    if not counts:
        if matrix := next(folder.rglob("*.mtx*"), None):
            raise InputError(MATRIX_MARKET, matrix)
        raise InputError(
            "holds no STAR or HTSeq counts from GDC; unpack the download, or for other files give "
            "a pattern such as folder/{sample}.tsv",
            folder,
        )

    def nearby(stated: Path | None, *patterns: str) -> list[Path]:
        if stated is not None:
            return [require_file(stated)]
        searches = (sorted(at.glob(name)) for name in patterns for at in (folder, folder.parent))
        return next(filter(None, searches), [])

    sheets = nearby(source.sample_sheet, "gdc_sample_sheet*.tsv", "metadata.*.json")
    return counts, sheets, nearby(source.clinical, "clinical*.tsv", "clinical*/clinical.tsv")


def _read_download(request: Request) -> FeatureTable:
    folder, source = request.path, request.source.model_copy(update={"format": None})
    if is_pattern(folder):
        return read_per_sample(find_samples(folder, source), source)
    if not folder.is_dir():
        raise InputError("is a file, but a GDC download is a folder; unpack it first", folder)
    counts, sheets, clinical_tables = _find_files(folder, source)
    paths: dict[str, Path] = {}
    for path in counts:
        if (first := paths.setdefault(_plain_name(path.name), path)) != path:
            raise InputError(f"is a duplicate of {first}; remove one of them", path)
    listed = _listed_files(sheets, paths)
    samples, files, dropped, notices = _identify(listed, paths, folder)
    tables = [read_table(path, TableOptions(), pad=True) for path in clinical_tables]
    notices += (notice for table in tables for notice in table.notices)
    if tables:
        everyone = pd.concat(map(clinical.gdc_patients, tables))
        everyone = everyone[~everyone.index.duplicated(keep="last")]
        samples, remarks = with_patients(samples, everyone, clinical_tables[0])
        notices += remarks
    else:
        text = "No clinical.tsv lies in or beside the download; for age and sex, set `clinical`."
        notices.append(Notice(text))
    features = read_per_sample({Part(name, ""): path for name, path in files.items()}, source)
    samples.attrs = {}  # the lines are those of a sheet, not of `path`
    return prefaced(replace(features, format="gdc_download", samples=samples), notices, dropped)


def _plain_name(file_name: object) -> str:
    return str(file_name).removesuffix(".gz")


def _listed_files(sheets: list[Path], paths: dict[str, Path]) -> pd.DataFrame:
    """Return the rows, by file id, of the sheets that list any downloaded file."""
    frames = [
        _cart_files(path)
        if path.suffix == ".json"
        else clinical.gdc_files(read_table(path, TableOptions(), pad=True))
        for path in sheets
    ]
    relevant = [rows for rows in frames if rows["file_name"].map(_plain_name).isin(paths).any()]
    if sheets and not relevant:
        raise InputError(
            "lists none of the downloaded files; set `sample_sheet` to the sheet of this cart",
            sheets[0],
        )
    listed = pd.concat(relevant) if relevant else pd.DataFrame({"file_name": []}, dtype=object)
    return listed[~listed.index.duplicated(keep="last")]


def _cart_files(path: Path) -> pd.DataFrame:
    try:
        rows = [
            (file["file_id"], file["file_name"], entity["entity_submitter_id"])
            for file in json.loads(read_bytes(path))
            for entity in file["associated_entities"][:1]
            if _COUNTS.fullmatch(file["file_name"])
        ]
    except (ValueError, LookupError, TypeError) as error:
        raise InputError(f"is not the metadata of a GDC cart ({error!r})", path) from None
    columns = ["file_id", "file_name", "sample_barcode", "patient"]
    cells = [(*row, patient_of(row[2])) for row in rows]
    return pd.DataFrame(cells, [row[0] for row in rows], columns, dtype=object)


def _identify(
    listed: pd.DataFrame, paths: dict[str, Path], folder: Path
) -> tuple[pd.DataFrame, dict[str, Path], list[Dropped], list[Notice]]:
    """Label every downloaded file. One that no sheet lists goes by its folder, the file id."""
    listed = clinical.by_barcode(listed)
    names = listed["file_name"].map(_plain_name)
    files = {label: paths[name] for label, name in names.items() if name in paths}
    absent = [label for label in listed.index if label not in files]
    dropped = [Dropped("sample", label, "its file is not in the download") for label in absent]
    notices = []
    if absent:
        text = f"The download lacks {counted(len(absent), 'file')} of its cart, such as"
        notices.append(Notice(f"{text} {names[absent[0]]}.", "warning"))
    unlisted = sorted(set(paths.values()) - set(files.values()))
    neighbours = Counter([folder, *(path.parent for path in paths.values())])
    for path in unlisted:
        files[path.parent.name if neighbours[path.parent] == 1 else path.name.split(".")[0]] = path
    if len(files) < len(paths):
        raise InputError("has files that no sample sheet tells apart; set `sample_sheet`", folder)
    if unlisted:
        text = f"No sample sheet lists {counted(len(unlisted), 'file')}, such as {unlisted[0].name}"
        notices.append(Notice(f"{text}; such files go by their file ids.", "warning"))
    files = dict(sorted(files.items()))
    return listed.reindex(list(files)).astype(object), files, dropped, notices


GDC_DOWNLOAD = Format(
    is_path=lambda request: request.path.is_dir(),
    read_path=_read_download,
    other_files=lambda path, source: chain(*_find_files(path, source)) if path.is_dir() else (),
)
