"""Read a cohort's files once, for every cohort that shares them."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from ract_lib.cohorts.formula import parse_formula
from ract_lib.cohorts.prepared import InputFile
from ract_lib.config.base import Block
from ract_lib.config.cohort import Preparation
from ract_lib.config.inputs import FeatureSource, SampleSource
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


class Reading(Block):
    """The settings on which reading depends: equal ones read equal inputs."""

    features: FeatureSource
    samples: SampleSource | None
    sample_columns: list[str]  # these describe samples, and so are not features wherever they stand

    @classmethod
    def of(cls, settings: Preparation) -> Self:
        select = settings.select
        names = {settings.group.column, *select.where, *select.exclude}
        names |= {select.patient_column} if select.patient_column else set()
        names.update(parse_formula(settings.covariates).columns)
        columns = [] if settings.features.gdc else sorted(names)
        return cls(features=settings.features, samples=settings.samples, sample_columns=columns)

    def files(self) -> list[Path]:
        """The user's own files among those that are read."""
        tables = [] if self.features.gdc else feature_files(self.features)
        return tables + (sample_files(self.samples) if self.samples else [])

    def read(self, services: Services, manifest: Path | None = None) -> Inputs:
        sheet = read_samples(self.samples) if self.samples else None
        if self.features.gdc is None:
            known_ids = sheet.table.index.tolist() if sheet else []
            table = read_features(self.features, known_ids, self.sample_columns)
        elif manifest is None:
            raise InputError("GDC data must be fetched before they are read", place="features.gdc")
        else:
            table = load_gdc(manifest, services)
        paths = dict.fromkeys((*table.files, *(sheet.files if sheet else ())))
        return Inputs(table, sheet, tuple(InputFile(str(path), sha256(path)) for path in paths))


def read_inputs(settings: Preparation, services: Services, manifest: Path | None = None) -> Inputs:
    """Read the features and the sample sheet. `manifest` is the list that `fetch_gdc` wrote."""
    return Reading.of(settings).read(services, manifest)


def read_key(settings: Preparation) -> dict[str, Any]:
    return Reading.of(settings).model_dump(mode="json")


def absent_input(settings: Preparation) -> str | None:
    """Why the cohort's own files cannot be found, or None if they are all there."""
    reading = Reading.of(settings)
    try:
        reading.files()
    except InputError as error:
        return str(error)
    return None
