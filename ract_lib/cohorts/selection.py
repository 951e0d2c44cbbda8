"""Choose samples by type, preservation, column values and patient."""

import pandas as pd

from ract_lib.cohorts.labels import level_key, level_keys
from ract_lib.cohorts.ledger import Ledger
from ract_lib.cohorts.roster import Roster
from ract_lib.config.cohort import Preparation
from ract_lib.config.selection import Selection
from ract_lib.errors import InputError
from ract_lib.readers.samples.ids import match_ids, patient_of
from ract_lib.readers.tabular.cells import name_key
from ract_lib.wording import fold, listed, suggest

_PATIENT_COLUMNS = (
    "patient",
    "patient_id",
    "case_submitter_id",
    "case_id",
    "participant_id",
    "participant",
    "subject_id",
    "subject",
    "donor_id",
    "donor",
)
_FFPE_MARKS = {"ffpe", "true", "yes", "1"}
_TYPE_CODES = {
    "01": "Primary Tumor",
    "02": "Recurrent Tumor",
    "03": "Primary Blood Derived Cancer - Peripheral Blood",
    "04": "Recurrent Blood Derived Cancer - Bone Marrow",
    "05": "Additional - New Primary",
    "06": "Metastatic",
    "07": "Additional Metastatic",
    "09": "Primary Blood Derived Cancer - Bone Marrow",
    "10": "Blood Derived Normal",
    "11": "Solid Tissue Normal",
    "12": "Buccal Cell Normal",
    "14": "Bone Marrow Normal",
}


def select_samples(roster: Roster, settings: Preparation, ledger: Ledger) -> Roster:
    """Apply every rule of `select` but the one on patients, which needs the groups."""
    rule = settings.select
    everyone = roster
    for name, wanted in rule.where.items():
        cells = everyone.column(name, "select.where", ledger)
        keep = _has_value(cells, wanted, everyone, "select.where")
        roster = roster.keep(keep, f"{cells.name} is not {' or '.join(wanted)}", ledger)
    for name, unwanted in rule.exclude.items():
        cells = everyone.column(name, "select.exclude", ledger)
        drop = _has_value(cells, unwanted, everyone, "select.exclude")
        roster = roster.keep(~drop, f"excluded by {cells.name}", ledger)
    if rule.exclude_ids:
        roster = roster.keep(~_has_id(everyone, rule.exclude_ids), "excluded by id", ledger)
    # Comparing tumours with normals is itself a choice of sample types.
    groups_are_types = name_key(settings.group.column) == "sampletype"
    if rule.sample_types or (roster.is_gdc and not groups_are_types):
        roster = _select_types(roster, rule.sample_types, ledger)
    if rule.ffpe == "drop" or (rule.ffpe is None and roster.is_gdc):
        if (is_ffpe := _is_ffpe(roster)) is not None:
            roster = roster.keep(~is_ffpe, "formalin-fixed (FFPE)", ledger)
        elif rule.ffpe:
            raise roster.error("select.ffpe needs a column preservation_method or is_ffpe")
        else:
            ledger.note("The files do not say which samples are FFPE, so any such were kept.")
    return roster


def one_per_patient(roster: Roster, groups: pd.Series, rule: Selection, ledger: Ledger) -> Roster:
    if not (roster.is_gdc if rule.one_per_patient is None else rule.one_per_patient):
        return roster
    patients = _patients(roster, rule, ledger)
    if patients is None:
        if rule.one_per_patient:
            raise roster.error("select.one_per_patient needs select.patient_column")
        return roster
    types, is_ffpe = _sample_types(roster), _is_ffpe(roster)
    ranked = pd.DataFrame(
        {
            "secondary": False if types is None else ~_is_primary(types),
            "ffpe": False if is_ffpe is None else is_ffpe,
            "patient": patients,
            "group": groups[patients.index],
        }
    ).sort_values(["secondary", "ffpe"], kind="stable")
    extra = ranked.duplicated(["patient", "group"]) & ranked["patient"].notna()
    if extra.any():
        ledger.note(
            "One sample of each patient was kept in each group: a primary tumour before other "
            "types, then non-FFPE before FFPE, then the id that sorts first."
        )
    return roster.keep(~extra, "another sample of the same patient was kept", ledger)


def warn_of_repeated_patients(roster: Roster, rule: Selection, ledger: Ledger) -> None:
    if (patients := _patients(roster, rule, ledger)) is None:
        return
    repeated = sorted(patients[patients.duplicated() & patients.notna()].unique())
    if repeated:
        ledger.warn(
            f"Samples are not independent, as the test assumes: there are several from "
            f"{len(repeated):,} of the patients ({listed(repeated, 3)}). select.one_per_patient "
            "keeps one in each group."
        )


def _has_value(cells: pd.Series, values: list[str], roster: Roster, key: str) -> pd.Series:
    """Which cells hold one of `values`. One that never occurs is probably misspelt."""
    column = str(cells.name)
    keys = level_keys(cells)
    for value in values:
        if not (keys == level_key(value, column)).any():
            hint = suggest(value, sorted(cells.dropna().unique()))
            raise roster.error(f"no sample has '{value}', which {key} names; {hint}", column)
    return keys.isin([level_key(value, column) for value in values])


def _has_id(roster: Roster, names: list[str]) -> pd.Series:
    ids = roster.table.index
    matches, _ = match_ids(ids, names)
    if unknown := [name for name in names if name not in matches.values()]:
        raise InputError(f"no sample has the id {listed(unknown)}", place="select.exclude_ids")
    return ids.to_series().isin(list(matches))


def _select_types(roster: Roster, stated: list[str] | None, ledger: Ledger) -> Roster:
    wanted = stated or ["primary"]
    if "all" in map(fold, wanted):
        return roster
    types = _sample_types(roster)
    if types is None:
        if stated:
            raise roster.error("select.sample_types needs a column sample_type, or TCGA barcodes")
        ledger.warn("The files do not give sample types, so any normal samples were kept.")
        return roster
    named = [name for name in wanted if fold(name) != "primary"]
    keep = _has_value(types, named, roster, "select.sample_types")
    if len(named) < len(wanted):
        keep |= _is_primary(types)
    types = types.fillna("unknown")
    for name in sorted(types[~keep].unique()):
        roster = roster.keep(keep | (types != name), f"sample type is {name}", ledger)
    return roster


def _is_primary(types: pd.Series) -> pd.Series:
    return types.map(lambda name: fold(str(name)).startswith("primary")).astype(bool)


def _type_in_barcode(sample: str) -> str | None:
    return _TYPE_CODES.get(sample[13:15]) if patient_of(sample) else None


def _sample_types(roster: Roster) -> pd.Series | None:
    types = roster.find("sample_type")
    if types is None:
        types = roster.table.index.to_series().map(_type_in_barcode).rename("sample_type")
    return types if types.notna().any() else None


def _is_ffpe(roster: Roster) -> pd.Series | None:
    cells = roster.find("preservation_method", "is_ffpe", "ffpe")
    if cells is None:
        return None
    # A file pooled from several samples lists each one's method, as in "FFPE, Frozen".
    found = level_keys(cells).map(lambda key: _FFPE_MARKS.intersection(str(key).split(", ")))
    return found.astype(bool)


def _patients(roster: Roster, rule: Selection, ledger: Ledger) -> pd.Series | None:
    if rule.patient_column:
        return roster.column(rule.patient_column, "select.patient_column", ledger)
    for name in _PATIENT_COLUMNS:
        # In AFQ's subjects.csv, `patient` is a diagnosis coded 0 or 1.
        if (cells := roster.find(name)) is not None and cells.nunique() > 2:
            return cells
    ids = roster.table.index.to_series()
    if (from_barcodes := ids.map(patient_of)).notna().any():
        return from_barcodes
    # Samples that share a row of the sheet share a patient.
    rows = ids.map(roster.sheet_ids)
    return rows if rows.dropna().duplicated().any() else None
