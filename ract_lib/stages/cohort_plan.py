"""The files that lead from one cohort's config to its prepared matrices."""

from dataclasses import dataclass
from pathlib import Path

from ract_lib.cohorts import read_key
from ract_lib.config import Cohort
from ract_lib.config.cohort import Preparation
from ract_lib.config.services import Services
from ract_lib.errors import InputError
from ract_lib.readers import feature_files, sample_files
from ract_lib.stages.cost import Cost, cost_of_reading
from ract_lib.stages.naming import fingerprint, identifier, settings_key
from ract_lib.version import __version__


@dataclass(frozen=True)
class CohortPlan:
    name: str
    settings: Cohort
    services: Services
    manifest: Path | None  # the list of GDC files
    kegg: Path | None
    inputs: Path  # the tables as read; cohorts that read the same files share it
    prepared: Path
    reading_cost: Cost


def plan_cohort(name: str, settings: Cohort, services: Services, out: Path) -> CohortPlan:
    """Raises InputError if a file is absent."""
    gdc, sets = settings.features.gdc, settings.gene_set
    tables = _existing(gdc.manifest) if gdc else feature_files(settings.features)
    tables += sample_files(settings.samples) if settings.samples else []
    manifest = kegg = None
    if gdc:
        pinned = fingerprint(_existing(gdc.manifest))
        listing = identifier("_".join(gdc.projects), services.gdc_url, pinned)
        manifest = out / "sources" / "gdc" / f"{listing}.tsv"
    if sets and sets.kegg:
        kegg = out / "sources" / "kegg" / f"{identifier(sets.kegg, services.kegg_url)}.parquet"
    read = identifier(
        "tables", __version__, read_key(settings), fingerprint(tables), manifest and manifest.name
    )
    prepared = identifier(
        name,
        read,
        settings_key(settings, only=[*Preparation.model_fields, "matrix"]),
        fingerprint(_existing(sets.path if sets else None)),
        kegg and kegg.name,
    )
    return CohortPlan(
        name,
        settings,
        services,
        manifest,
        kegg,
        out / "work" / "read" / f"{read}.parquet",
        out / "work" / "prepared" / f"{prepared}.parquet",
        cost_of_reading(_bytes_held(tables), len(gdc.projects) if gdc else 0),
    )


def _existing(path: Path | None) -> list[Path]:
    if path is not None and not path.is_file():
        raise InputError("no such file", path)
    return [path] if path else []


def _bytes_held(files: list[Path]) -> int:
    """Per-sample files are read one at a time, and little of each is kept."""
    sizes = [file.stat().st_size for file in files]
    return sum(sizes) if len(sizes) <= 3 else 5 * max(sizes) + sum(sizes) // 100
