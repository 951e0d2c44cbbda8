"""Sample sheets: which layout a file has, and the table of patients that goes with it."""

import re
from collections.abc import Collection
from pathlib import Path

from ract_lib.config.inputs import SampleSource, TableOptions
from ract_lib.config.selection import Selection
from ract_lib.errors import InputError
from ract_lib.readers.samples.opened import OpenedSheet
from ract_lib.readers.samples.sheets import patients_of, with_patients
from ract_lib.readers.samples.vectors import as_vector, read_cls
from ract_lib.readers.tabular import Table, read_table, require_file
from ract_lib.records import FeatureTable, SampleSheet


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
    return sheet_for(open_samples(source, Selection()), source, None)


def open_samples(
    source: SampleSource, select: Selection, used: Collection[str] | None = None
) -> OpenedSheet:
    """Read the sheet's cells. An id's rows must agree in the columns whose keys are `used`."""
    path = sample_files(source)[0]
    table = read_cls(source) or as_vector(read_table(path, source, pad=True), source)
    return OpenedSheet(_filled(table), source.id_column, source.by_order, select, used)


def sheet_for(
    opened: OpenedSheet, source: SampleSource, features: FeatureTable | None
) -> SampleSheet:
    """Label the sheet's rows by the ids that `features` have, and add the patients' columns."""
    files = sample_files(source)
    if features is None:
        sheet, remarks = opened.rows_for([])
    else:
        ids = features.values.index.tolist()
        sheet, remarks = opened.rows_for(ids, features.id_column, features.samples)
    notices = (*opened.table.notices, *remarks)
    if len(files) > 1:
        options = TableOptions(encoding=source.encoding, decimal=source.decimal)
        table, owners = _filled(read_table(files[1], options, pad=True)), patients_of(sheet)
        second = OpenedSheet(table, select=opened.select, used=opened.used, needs_ids=True)
        patients, remarks = second.rows_for(owners.dropna().tolist(), str(owners.name or ""))
        sheet, joins = with_patients(sheet, patients, files[1])
        notices += (*table.notices, *remarks, *joins)
    return SampleSheet(sheet, tuple(files), notices)


def _filled(table: Table) -> Table:
    if not table.rows:
        raise InputError("has a header, but no samples", table.path)
    return table
