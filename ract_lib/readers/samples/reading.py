"""Sample sheets: which layout a file has, and the table of patients that goes with it."""

import re
from pathlib import Path

import pandas as pd

from ract_lib.config.inputs import SampleSource, TableOptions
from ract_lib.errors import InputError
from ract_lib.readers.samples import clinical
from ract_lib.readers.samples.sheets import described, id_column, unique_ids, with_patients
from ract_lib.readers.tabular import Table, read_table, require_file
from ract_lib.records import SampleSheet

_IMAGING_IDS = ("participant_id", "subjectID", "subject_id")  # BIDS; ENIGMA and AFQ; TractSeg


def sample_files(source: SampleSource) -> list[Path]:
    """Return every file that `read_samples` would read: the samples', then the patients'."""
    path = require_file(source.path)
    if source.patients is not None:
        return [path, require_file(source.patients)]
    if name := re.fullmatch("data_clinical_(?:sample|patient)(.*)", path.name):
        pair = [path.with_name(f"data_clinical_{of}{name[1]}") for of in ("sample", "patient")]
        if all(file.is_file() for file in pair) and (path == pair[0] or not source.id_column):
            return pair
    if path.name.startswith("gdc_sample_sheet") and path.with_name("clinical.tsv").is_file():
        return [path, path.with_name("clinical.tsv")]
    return [path]


def read_samples(source: SampleSource) -> SampleSheet:
    """Read a sample sheet. `table.attrs["lines"]` maps each id to its line in `files[0]`."""
    files = sample_files(source)
    table = read_table(files[0], source, pad=True)
    sheet, notices = _by_layout(table, source.id_column), table.notices
    if len(files) > 1:
        options = TableOptions(encoding=source.encoding, decimal=source.decimal)
        patients = read_table(files[1], options, pad=True)
        sheet, remarks = with_patients(sheet, _by_layout(patients, None), files[1])
        notices += (*patients.notices, *remarks)
    return SampleSheet(sheet, tuple(files), notices)


def _by_layout(table: Table, stated_id: str | None) -> pd.DataFrame:
    if not table.rows:
        raise InputError("has a header, but no samples", table.path)
    if clinical.is_gdc_sample_sheet(table):
        if stated_id is None or table.require(stated_id) == table.require("Sample ID"):
            return clinical.by_barcode(clinical.gdc_files(table))
        return clinical.gdc_files(table, stated_id)
    if clinical.is_gdc_clinical(table):
        return clinical.gdc_patients(table, stated_id)
    ids_at = id_column(table, stated_id)
    others = [n for n in range(len(table.header)) if n != ids_at]
    sheet = described(table, unique_ids(table, ids_at), others)
    sheet.index.name = table.header[ids_at] or None
    if clinical.is_xena(table):
        return clinical.xena_samples(sheet)
    if clinical.is_cbioportal(table):
        return clinical.cbioportal_rows(sheet)
    return clinical.imaging_subjects(sheet) if table.header[ids_at] in _IMAGING_IDS else sheet
