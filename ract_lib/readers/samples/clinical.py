"""Clinical tables and sample sheets of GDC, Xena and cBioPortal, with the canonical columns."""

import re

import numpy as np
import pandas as pd

from ract_lib.readers.samples.gdc_terms import DAYS_PER_YEAR, sample_type
from ract_lib.readers.samples.sheets import described, unique_ids
from ract_lib.readers.tabular import Table, name_key

_GDC_PATIENT = ("cases.submitter_id", "submitter_id", "case_submitter_id")
_GDC_ENTITIES = "demographic|diagnoses|samples|project|cases"


def is_gdc_clinical(table: Table) -> bool:
    has_case = table.find("cases.case_id", "case_id") is not None
    return has_case and table.find(*_GDC_PATIENT) is not None and not is_xena(table)


def is_gdc_sample_sheet(table: Table) -> bool:
    return all(table.find(name) is not None for name in ("File ID", "File Name", "Sample ID"))


def is_xena(table: Table) -> bool:
    names = ("gender.demographic", "sex_at_birth.demographic", "sample_type.samples")
    return table.find(*names) is not None or "_PATIENT" in table.header


def is_cbioportal(table: Table) -> bool:
    is_clinical = bool(table.preamble) or table.path.name.startswith("data_clinical")
    return is_clinical and "PATIENT_ID" in table.header


def gdc_patients(table: Table, id_column: str | None = None) -> pd.DataFrame:
    """Reduce clinical.tsv, which has a row per diagnosis and treatment, to a row per patient.

    The rows of the primary disease count, and a cell on which they disagree is missing.
    """
    patients_at = table.require(id_column) if id_column else table.require(*_GDC_PATIENT)
    patients = pd.Series(table.labels(patients_at, "patient id"), dtype=object)
    first_columns = {name: n for n, name in reversed(list(enumerate(table.header)))}
    rows = described(table, None, sorted(set(first_columns.values()) - {patients_at}))
    rows = _with_canonical(rows, sex=_sex(rows))
    flags = _field(rows, "diagnosis_is_primary_disease").map(lambda flag: str(flag).lower())
    rank = flags.map({"true": 2, "false": 0}).fillna(1)
    counted = rank == rank.groupby(patients).transform("max")
    by_patient = rows[counted].groupby(patients[counted], sort=False)
    sheet = by_patient.first().astype(object).where(by_patient.nunique() == 1, None)
    sheet.index = pd.Index(sheet.index.tolist(), name=table.header[patients_at])
    secondary = (rank.groupby(patients).max() == 0)[sheet.index].to_numpy()
    sheet = _with_canonical(
        sheet,
        patient=sheet.index.to_series(),
        project=_field(sheet, "project_id"),
        age=_gdc_age(sheet, secondary),
    )
    sheet.attrs["lines"] = {patients[n]: table.lines[n] for n in reversed(rows.index[counted])}
    return sheet


def gdc_files(table: Table, id_column: str = "File ID") -> pd.DataFrame:
    """Return a GDC sample sheet's rows by file id. Of mixed files, only those of counts stay."""
    for column, wanted in (("Data Type", "gene expression"), ("File Name", "counts")):
        if (at := table.find(column)) is not None:
            rows = [n for n, cell in enumerate(table.column(at)) if wanted in cell.lower()]
            table = table.take(rows) if rows else table
    ids = unique_ids(table, table.require(id_column))
    sheet = described(table, ids, range(len(table.header)))
    for name in sheet.columns:  # A file pooled from several samples lists each one's value.
        distinct = [cell and ", ".join(dict.fromkeys(cell.split(", "))) for cell in sheet[name]]
        sheet[name] = pd.Series(distinct, sheet.index, dtype=object)
    return _with_canonical(
        sheet,
        file_id=_field(sheet, "file_id"),
        file_name=_field(sheet, "file_name"),
        sample_barcode=_field(sheet, "sample_id"),
        patient=_field(sheet, "case_id"),
        project=_field(sheet, "project_id"),
        sample_type=_sample_type(sheet),
        preservation_method=_field(sheet, "preservation_method"),
    )


def by_barcode(files: pd.DataFrame) -> pd.DataFrame:
    """Relabel rows by sample barcode, followed by the file id where a barcode repeats."""
    barcodes = _field(files, "sample_barcode")
    uses = barcodes.value_counts()
    labels = [
        file_id if pd.isna(code) else f"{code}_{file_id}" if uses[code] > 1 else code
        for file_id, code in barcodes.items()
    ]
    sheet = files.set_axis(pd.Index(labels))
    lines = files.attrs.get("lines", {})
    pairs = zip(labels, files.index, strict=True)
    sheet.attrs = {"lines": {label: lines[old] for label, old in pairs if old in lines}}
    return sheet


def xena_samples(sheet: pd.DataFrame) -> pd.DataFrame:
    is_ffpe = _field(sheet, "is_ffpe").map(lambda flag: str(flag).lower() in ("true", "yes"))
    return _with_canonical(
        sheet,
        patient=_field(sheet, "submitter_id", "_PATIENT"),
        project=_field(sheet, "project_id"),
        sample_type=_sample_type(sheet),
        preservation_method=_field(sheet, "preservation_method").mask(is_ffpe, "FFPE"),
        age=_gdc_age(sheet),
        sex=_sex(sheet),
    )


def cbioportal_rows(sheet: pd.DataFrame) -> pd.DataFrame:
    has_samples = "PATIENT_ID" in sheet.columns
    return _with_canonical(
        sheet,
        patient=sheet["PATIENT_ID"] if has_samples else sheet.index.to_series(),
        project=_field(sheet, "cancer_type_acronym"),
        sample_type=_field(sheet, "sample_type"),
        age=_uncapped(_field(sheet, "age", "age_at_diagnosis")),
        sex=_sex(sheet),
    )


def imaging_subjects(sheet: pd.DataFrame) -> pd.DataFrame:
    """Give `age` and `sex` their canonical names. Codes for sex differ by study, and stay."""
    return _with_canonical(sheet, age=_uncapped(_field(sheet, "age")), sex=_field(sheet, "sex"))


def _field(sheet: pd.DataFrame, *names: str) -> pd.Series:
    """Return each row's first value among fields, however a vintage qualifies their names."""
    qualifier = re.compile(rf"^({_GDC_ENTITIES})\.|\.({_GDC_ENTITIES})$", re.IGNORECASE)
    merged = pd.Series([None] * len(sheet), sheet.index, dtype=object)
    for name in names:
        columns = [c for c in sheet.columns if name_key(qualifier.sub("", c)) == name_key(name)]
        if columns:
            merged = merged.where(merged.notna(), sheet[min(columns, key=len)].to_numpy())
    return merged


def _with_canonical(sheet: pd.DataFrame, **derived: pd.Series) -> pd.DataFrame:
    """Add the columns that have any value, in place of those that have the same name."""
    cells = {
        name: [None if pd.isna(cell) else cell for cell in column]
        for name, column in derived.items()
        if column.notna().any()
    }
    superseded = set(map(name_key, cells))
    others = sheet[[name for name in sheet.columns if name_key(name) not in superseded]]
    result = pd.concat([pd.DataFrame(cells, sheet.index, dtype=object), others], axis=1)
    result.attrs = sheet.attrs
    return result


def _sex(sheet: pd.DataFrame) -> pd.Series:
    sexes = {"m": "male", "male": "male", "f": "female", "female": "female"}
    names = ("sex_at_birth", "sex", "gender")
    stated = {n: _field(sheet, n).map(lambda cell: sexes.get(str(cell).lower())) for n in names}
    return _field(pd.DataFrame(stated), *names)


def _gdc_age(sheet: pd.DataFrame, secondary: np.ndarray | bool = False) -> pd.Series:
    """Completed years: at the index date, or else at the diagnosis of the primary disease."""
    years = _field(sheet, "age_at_index", "age_at_initial_pathologic_diagnosis")
    diagnosed, born = (
        pd.to_numeric(_field(sheet, name), errors="coerce").abs()
        for name in ("age_at_diagnosis", "days_to_birth")
    )
    days = diagnosed.where(diagnosed.notna() & ~np.asarray(secondary), born)
    derived = [None if pd.isna(count) else str(int(count / DAYS_PER_YEAR)) for count in days]
    ages = years.where(years.notna(), pd.Series(derived, sheet.index, dtype=object))
    return ages.map(lambda age: age.removesuffix(".0"), na_action="ignore")


def _uncapped(ages: pd.Series) -> pd.Series:
    """For privacy, BIDS writes the oldest ages as 89+ and cBioPortal as >89."""
    return ages.map(lambda age: re.sub(r"^>=?\s*(89|90)$|^(89|90)\+$", r"\1\2", age), "ignore")


def _sample_type(sheet: pd.DataFrame) -> pd.Series:
    names = ("sample_type", "tissue_type", "tumor_descriptor", "specimen_type")
    fields = (["" if pd.isna(cell) else cell for cell in _field(sheet, name)] for name in names)
    return pd.Series([found or None for found in map(sample_type, *fields)], sheet.index, object)
