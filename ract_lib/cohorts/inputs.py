"""Read a cohort's files once, for every cohort that shares them."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ract_lib.cohorts.formula import parse_formula
from ract_lib.cohorts.prepared import InputFile
from ract_lib.config.cohort import Preparation
from ract_lib.config.services import Services
from ract_lib.errors import InputError
from ract_lib.readers import feature_files, read_features, read_samples, sample_files
from ract_lib.records import FeatureTable, SampleSheet
from ract_lib.sources import load_gdc
from ract_lib.storage import sha256


@dataclass(frozen=True)
class Inputs:
    features: FeatureTable
    sheet: SampleSheet | None = None
    files: tuple[InputFile, ...] = ()


def read_inputs(settings: Preparation, services: Services, manifest: Path | None = None) -> Inputs:
    """Read the features and the sample sheet. `manifest` is the list that `fetch_gdc` wrote."""
    sheet = read_samples(settings.samples) if settings.samples else None
    if settings.features.gdc is None:
        known_ids = sheet.table.index.tolist() if sheet else []
        table = read_features(settings.features, known_ids, _sample_columns(settings))
    elif manifest is None:
        raise InputError("GDC data must be fetched before they are read", place="features.gdc")
    else:
        table = load_gdc(manifest, services)
    paths = dict.fromkeys((*table.files, *(sheet.files if sheet else ())))
    return Inputs(table, sheet, tuple(InputFile(str(path), sha256(path)) for path in paths))


def read_key(settings: Preparation) -> dict[str, Any]:
    """The settings on which `read_inputs` depends: equal keys read equal inputs."""
    key = settings.model_dump(mode="json", include={"features", "samples"}, exclude_none=True)
    return key if settings.features.gdc else key | {"sample_columns": _sample_columns(settings)}


def absent_input(settings: Preparation) -> str | None:
    """Why the cohort's own files cannot be found, or None if they are all there."""
    try:
        if settings.features.path:
            feature_files(settings.features)
        if settings.samples:
            sample_files(settings.samples)
    except InputError as error:
        return str(error)
    return None


def _sample_columns(settings: Preparation) -> list[str]:
    """Columns that describe samples, and so are not features wherever they stand."""
    select = settings.select
    names = {settings.group.column, *select.where, *select.exclude}
    names |= {select.patient_column} if select.patient_column else set()
    return sorted(names.union(parse_formula(settings.covariates).columns))
