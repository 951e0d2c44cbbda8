"""From GDC's nested records of a file and its patient to one row of the file list."""

from collections.abc import Iterable, Mapping
from typing import Any

from ract_lib.readers.samples.gdc_terms import DAYS_PER_YEAR, sample_type
from ract_lib.sources.gdc_manifest import GdcFile
from ract_lib.sources.progress import plain

Record = Mapping[str, Any]


def describe_file(
    hit: Record, patients: Mapping[str, Record], project: str, release: str, date: str
) -> GdcFile:
    """A file pooled from several samples gets each distinct value, joined as the portal does."""
    cases = _below([hit], "cases")
    samples = _below(cases, "samples")
    aliquots = _values(_below(samples, "portions", "analytes", "aliquots"), "submitter_id")
    aliquots = aliquots or _values(_below([hit], "associated_entities"), "entity_submitter_id")
    clinical = patients.get(cases[0].get("case_id", ""), {}) if len(cases) == 1 else {}
    return GdcFile(
        project=project,
        patient=_joined(_values(cases, "submitter_id")),
        sample_barcode=min(_values(samples, "submitter_id"), default=""),
        aliquot_barcode=min(aliquots, default=""),
        sample_type=_joined(_sample_type(sample) for sample in samples),
        tissue_type=_joined(_values(samples, "tissue_type")),
        tumor_descriptor=_joined(_values(samples, "tumor_descriptor")),
        preservation_method=_joined(_values(samples, "preservation_method")),
        age=_age(clinical),
        sex=_sex(clinical),
        file_id=_text(hit, "file_id"),
        file_name=_text(hit, "file_name"),
        md5=_text(hit, "md5sum").lower(),
        size=_text(hit, "file_size"),
        data_release=release,
        listed_on=date,
    )


def _sample_type(sample: Record) -> str:
    fields = ("sample_type", "tissue_type", "tumor_descriptor", "specimen_type")
    return sample_type(*(_text(sample, field) for field in fields)) or "Not Reported"


def _sex(case: Record) -> str:
    demographic = case.get("demographic") or {}
    stated = (_text(demographic, key).lower() for key in ("sex_at_birth", "gender"))
    return next((sex for sex in stated if sex in ("female", "male")), "")


def _age(case: Record) -> str:
    """Completed years. A case can have several diagnoses, years apart, in no useful order."""
    demographic = case.get("demographic") or {}
    if (years := demographic.get("age_at_index")) is not None:
        return str(int(years))
    diagnoses = _below([case], "diagnoses")
    flags = [_text(diagnosis, "diagnosis_is_primary_disease").lower() for diagnosis in diagnoses]
    wanted = "true" if "true" in flags else ""  # Older records flag none.
    days = {
        diagnosis.get("age_at_diagnosis")
        for diagnosis, flag in zip(diagnoses, flags, strict=True)
        if flag == wanted
    } - {None}
    age = days.pop() if len(days) == 1 else demographic.get("days_to_birth")
    return "" if age is None else str(int(abs(age) / DAYS_PER_YEAR))


def _below(records: list[Record], *keys: str) -> list[Record]:
    for key in keys:
        records = [child for record in records for child in record.get(key) or ()]
    return records


def _text(record: Record, key: str) -> str:
    return "" if record.get(key) is None else plain(record[key])


def _values(records: list[Record], key: str) -> list[str]:
    return [text for record in records if (text := _text(record, key))]


def _joined(values: Iterable[str]) -> str:
    return ", ".join(sorted(set(values)))
