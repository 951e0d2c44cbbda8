"""Read a cohort's files once, for every cohort that shares them."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from ract_lib.cohorts.formula import parse_formula
from ract_lib.cohorts.prepared import InputFile
from ract_lib.config.base import Block
from ract_lib.config.cohort import Preparation
from ract_lib.config.inputs import FeatureSource, SampleSource
from ract_lib.config.selection import Selection
from ract_lib.config.services import Services
from ract_lib.errors import InputError
from ract_lib.readers import feature_files, read_features, sample_files
from ract_lib.readers.samples.opened import OpenedSheet
from ract_lib.readers.samples.reading import open_samples, sheet_for
from ract_lib.readers.shapes.rows import Joining
from ract_lib.readers.tabular import name_key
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
    select: Selection = Selection()  # the rules that may choose among the rows of one id

    @classmethod
    def of(cls, settings: Preparation) -> Self:
        select = settings.select
        names = {settings.group.column, *select.where, *select.exclude}
        names.update(filter(None, [select.patient_column, settings.design.subject]))
        names.update(
            settings.design.strata or (), [settings.trend.column] if settings.trend else ()
        )
        names.update(parse_formula(settings.covariates).columns)
        if settings.harmonise:
            names.update([settings.harmonise.batch], parse_formula(settings.kept_formula).columns)
        rules = Selection(**select.model_dump(include={"where", "exclude", "exclude_ids"}))
        if settings.features.gdc and not settings.samples:
            rules = Selection()
        columns = [] if settings.features.gdc else sorted(names)
        return cls(
            features=settings.features,
            samples=settings.samples,
            sample_columns=columns,
            select=rules,
        )

    def files(self) -> list[Path]:
        """The user's own files among those that are read."""
        tables = [] if self.features.gdc else feature_files(self.features)
        return tables + (sample_files(self.samples) if self.samples else [])

    def read(self, services: Services, manifest: Path | FeatureTable | None = None) -> Inputs:
        """For GDC data, `manifest` is the fetched list, or a table that stands in for it."""
        used = None if self.features.gdc else set(map(name_key, self.sample_columns))
        opened = open_samples(self.samples, self.select, used) if self.samples else None
        if self.features.gdc is None:
            table = self._read_features(opened)
        elif manifest is None:
            raise InputError("GDC data must be fetched before they are read", place="features.gdc")
        else:
            table = manifest if isinstance(manifest, FeatureTable) else load_gdc(manifest, services)
        sheet = sheet_for(opened, self.samples, table) if opened and self.samples else None
        paths = dict.fromkeys((*table.files, *(sheet.files if sheet else ())))
        return Inputs(table, sheet, tuple(InputFile(str(path), sha256(path)) for path in paths))

    def _read_features(self, sheet: OpenedSheet | None) -> FeatureTable:
        if sheet is None:
            return read_features(self.features, (), self.sample_columns, Joining(self.select))
        path = sheet.table.path
        if path not in self.features.paths and path in feature_files(self.features):
            cause = "is the sample sheet, but features.path matches it too; narrow the pattern"
            raise InputError(cause, path)
        ids = dict.fromkeys(label for each in sheet.id_columns for label in each.labels if label)
        names = [each.name for each in sheet.id_columns]
        unnamed = len(sheet.table.rows) if sheet.lacks_ids else None
        joining = Joining(self.select, names, sheet.unwanted_ids(), unnamed)
        return read_features(self.features, ids, self.sample_columns, joining)


def read_inputs(settings: Preparation, services: Services, manifest: Path | None = None) -> Inputs:
    """Read the features and the sample sheet. `manifest` is the list that `fetch_gdc` wrote."""
    return Reading.of(settings).read(services, manifest)


def read_key(settings: Preparation) -> dict[str, Any]:
    """The settings on which reading depends, as JSON."""
    return Reading.of(settings).model_dump(mode="json")


def absent_input(settings: Preparation) -> str | None:
    """Why the cohort's own files cannot be found, or None if they are all there."""
    reading = Reading.of(settings)
    try:
        reading.files()
    except InputError as error:
        return str(error)
    return None
