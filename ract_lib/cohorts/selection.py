"""Choose samples by type, preservation, column values and patient."""

import re
from collections.abc import Iterator

import pandas as pd

from ract_lib.cohorts.labels import level_keys
from ract_lib.cohorts.ledger import Ledger
from ract_lib.cohorts.roster import Roster
from ract_lib.config.cohort import Preparation
from ract_lib.config.selection import Selection
from ract_lib.errors import InputError
from ract_lib.readers import columns as known
from ract_lib.readers.samples.conditions import Condition, conditions
from ract_lib.readers.samples.embedded import person_in
from ract_lib.readers.samples.ids import match_ids, patient_of
from ract_lib.readers.tabular.cells import name_key
from ract_lib.wording import counted, fold, listed

_PERSON_COLUMN = re.compile(  # as `name_key` leaves it; GEO ends its columns' names with ch1
    r"(src|bcr|study|submitted|source)?(patient|participant|subject|subj|sub|person|individual"
    r"|donor|animal|mouse)(id|key|no|nr|num|number|code|name|barcode|identifier|label)?(ch1)?"
    r"|(ptid|rid|eid|pid|guid|mrn)"
)
_NORMAL = re.compile(r"(?i)(?<![a-z])(normal|adjacent|non[-_ ]?(tumou?r|malignant|cancer))")
_TUMOUR = re.compile(r"(?i)tumou?r|cancer|carcinoma|metasta|primary")
_MOST_VISITS = 10  # of a person, on average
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
    for condition in conditions(rule):
        cells = everyone.column(condition.column, condition.key, ledger)
        keep = _passes(cells, condition, everyone, ledger)
        roster = roster.keep(keep, condition.reason(cells.name), ledger)
    if rule.exclude_ids:
        roster = roster.keep(~_has_id(everyone, rule.exclude_ids, ledger), "excluded by id", ledger)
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
    """Apply the rule on patients, and warn if a group still mixes normal tissue with tumours."""
    if roster.is_gdc if rule.one_per_patient is None else rule.one_per_patient:
        roster = _first_of_each_patient(roster, groups, rule, ledger)
    if not rule.sample_types:
        _warn_of_mixed_tissue(roster, groups[roster.table.index], rule, ledger)
    return roster


def _first_of_each_patient(
    roster: Roster, groups: pd.Series, rule: Selection, ledger: Ledger
) -> Roster:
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
        order = "a primary tumour before other types, then non-FFPE before FFPE, then "
        ledger.note(
            "One sample of each patient was kept in each group: "
            f"{'' if types is None and is_ffpe is None else order}the id that sorts first."
        )
    return roster.keep(~extra, "another sample of the same patient was kept", ledger)


def subjects(roster: Roster, name: str, rule: Selection, ledger: Ledger) -> pd.Series:
    """The column that design.subject names, or for `auto` the patients that are detected."""
    if name not in roster.table and name_key(name) == name_key(roster.sheet_id_column):
        return roster.table.index.to_series().map(roster.sheet_ids).rename(name)
    if name != "auto" or name in roster.table:
        return roster.column(name, "design.subject", ledger)
    if (patients := _patients(roster, rule, ledger)) is None:
        raise roster.error("design.subject is 'auto', but nothing shows whose each sample is")
    ledger.note(f"Subjects were told apart by {patients.name}.")
    return patients.rename(_column_of(patients))


def warn_of_repeated_patients(
    roster: Roster, subjects: pd.Series | None, rule: Selection, ledger: Ledger
) -> None:
    """Unless each patient's samples belong to one of the design's `subjects`."""
    if (patients := _patients(roster, rule, ledger)) is None:
        return
    units = (patients.index.to_series() if subjects is None else subjects).groupby(patients)
    if repeated := sorted((counts := units.nunique()).index[counts > 1]):
        ledger.warn(
            f"Samples are not independent, as the test assumes: there are several from "
            f"{len(repeated):,} of the patients ({listed(repeated, 3)}), going by {patients.name}. "
            f"Set design.subject (or --subject) to '{_column_of(patients)}' to allow for that, or "
            "keep one in each group with select.one_per_patient; select.patient_column says "
            "whose each sample is."
        )


def _column_of(patients: pd.Series) -> str:
    return patients.attrs.get("column", "auto")


def _warn_of_mixed_tissue(
    roster: Roster, groups: pd.Series, rule: Selection, ledger: Ledger
) -> None:
    """Two kinds of tissue differ in their means, which passes for covariance within a group."""
    chosen = set(map(name_key, rule.where))
    columns = [
        (cells, f"select.where on '{name}'")
        for name, cells in roster.table.items()
        if name_key(name) not in chosen and cells.nunique() <= 12
    ]
    if (types := _sample_types(roster)) is not None:
        columns.insert(0, (types, "select.sample_types (`primary`, or `all` to keep them)"))
    for cells, key in columns:
        values, is_normal = cells.dropna().unique(), _is_normal(cells)
        is_tumour = cells.isin([value for value in values if _TUMOUR.search(value)]) & ~is_normal
        counts = pd.DataFrame({"tumours": is_tumour, "normals": is_normal}).groupby(groups).sum()
        mixed = [
            f"'{group}' mixes {counted(tumours, 'tumour')} with {counted(normals, 'normal')}"
            for group, tumours, normals in counts[counts.all(axis=1)].itertuples()
        ]
        if mixed:
            ledger.warn(
                f"The group {' and '.join(mixed)} ({listed(cells.index[is_normal], 3)}), which "
                f"alone can make covariances differ. Choose the samples with {key}."
            )
            return


def _passes(cells: pd.Series, condition: Condition, roster: Roster, ledger: Ledger) -> pd.Series:
    column = str(cells.name)
    for value in condition.absent(cells):
        if condition.spent(value) not in ledger.notices:
            raise roster.error(condition.misspelt(value, cells), column)
    return condition.keeps(cells, lambda cause, sample: roster.error(cause, column, sample))


def _has_id(roster: Roster, names: list[str], ledger: Ledger) -> pd.Series:
    ids = roster.table.index
    matches, _ = match_ids(ids, names)
    gone = {item.name for item in ledger.dropped if item.kind == "sample"}
    if unknown := [name for name in names if name not in {*matches.values(), *gone}]:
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
    keep = _passes(types, Condition("sample_types", "sample_type", named), roster, ledger)
    if len(named) < len(wanted):
        keep |= _is_primary(types)
    types = types.fillna("unknown")
    for name in sorted(types[~keep].unique()):
        roster = roster.keep(keep | (types != name), f"sample type is {name}", ledger)
    return roster


def _is_primary(types: pd.Series) -> pd.Series:
    """GDC's `Primary Xenograft Tissue` is a model, despite its name."""
    names = types.map(lambda name: fold(str(name))).astype(str)
    return names.str.startswith("primary") & ~names.str.contains("xenograft")


def _is_normal(types: pd.Series) -> pd.Series:
    return types.isin([name for name in types.dropna().unique() if _NORMAL.search(name)])


def _type_in_barcode(sample: str) -> str | None:
    return _TYPE_CODES.get(sample[13:15]) if patient_of(sample) else None


def _sample_types(roster: Roster) -> pd.Series | None:
    coded = roster.table.index.to_series().map(_type_in_barcode).rename("sample_type")
    types = roster.find("sample_type")
    # A patient's row gives the type of the tumour, also to the patient's normal sample.
    types = coded if types is None else types.mask(_is_normal(coded) & ~_is_normal(types), coded)
    return types if types.notna().any() else None


def _is_ffpe(roster: Roster) -> pd.Series | None:
    cells = roster.find("preservation_method", "is_ffpe", "ffpe")
    if cells is None:
        return None
    # A file pooled from several samples lists each one's method, as in "FFPE, Frozen".
    found = level_keys(cells).map(lambda key: _FFPE_MARKS.intersection(str(key).split(", ")))
    return found.astype(bool)


def _patients(roster: Roster, rule: Selection, ledger: Ledger) -> pd.Series | None:
    """Whose each sample is, by the first evidence that shows someone twice. Its name says which."""
    if rule.patient_column:
        cells = roster.column(rule.patient_column, "select.patient_column", ledger)
        return _from_column(cells, cells)
    found = list(_owners(roster))
    repeating = (cells for cells in found if cells.dropna().duplicated().any())
    return next(repeating, found[0] if found else None)


def _from_column(patients: pd.Series, cells: pd.Series) -> pd.Series:
    patients = patients.rename(f"the column '{cells.name}'")
    if patients.nunique() == cells.nunique():  # and so not a part of each cell
        patients.attrs["column"] = cells.name
    return patients


def _owners(roster: Roster) -> Iterator[pd.Series]:
    keys = {name: name_key(name) for name in roster.table.columns}
    usual = [name for key in known.PATIENT_IDS for name in keys if keys[name] == key]
    others = [name for name, key in keys.items() if _PERSON_COLUMN.fullmatch(key)]
    for name in dict.fromkeys([*usual, *others]):
        # In AFQ's subjects.csv, `patient` is a diagnosis coded 0 or 1.
        if (cells := roster.table[name]).nunique() > 2:
            yield _from_column(cells.map(lambda cell: person_in(cell) or cell, "ignore"), cells)
    ids = roster.table.index.to_series()
    rows = ids.map(roster.sheet_ids)
    for names in (ids, rows.dropna()):
        people = names.map(lambda name: patient_of(name) or person_in(name))
        # `site1_scan07` names no person: a site has too many scans.
        if people.nunique() > 2 and people.nunique() * _MOST_VISITS >= people.count():
            yield people.fillna(names).reindex(ids.index).rename("their ids")
    if rows.dropna().duplicated().any():
        yield rows.rename("their rows in the sample sheet")
