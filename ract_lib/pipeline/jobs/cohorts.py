"""The jobs that download, read and prepare a cohort."""

import logging
from collections.abc import Iterable
from pathlib import Path

from ract_lib import cohorts, sources
from ract_lib.cohorts import InputFile, Reading
from ract_lib.config.cohort import Preparation
from ract_lib.config.services import GdcSource, Services
from ract_lib.errors import InputError
from ract_lib.pipeline import provenance
from ract_lib.pipeline.jobs.job import Job
from ract_lib.pipeline.jobs.log import logger
from ract_lib.sources import gdc
from ract_lib.storage import identity, sha256

_CHANGED = "changed after the run had started; run again"


def fetch_gdc(job: Job) -> None:
    source = GdcSource(**job.params.gdc)
    before = {source.manifest: identity(source.manifest)} if source.manifest else {}
    sources.fetch_gdc(source, Services(**job.params.services), job.outputs[0])
    pinned = [InputFile(str(file), sha256(file)) for file in before]
    _require_as_planned(pinned, before, job.params.checksums, [])


def refetch_gdc(job: Job) -> None:
    """Fill a deleted cache again."""
    gdc.refetch_gdc(job.inputs["manifest"][0], Services(**job.params.services))


def fetch_kegg(job: Job) -> None:
    sources.fetch_kegg(job.params.pathway, Services(**job.params.services), job.outputs[0])


def fetch_hgnc(job: Job) -> None:
    sources.fetch_hgnc(Services(**job.params.services), job.outputs[0])


def read_tables(job: Job) -> None:
    reading, manifest = Reading(**job.params.reading), job.input("manifest")
    before = {file: identity(file) for file in reading.files()}
    inputs = reading.read(Services(**job.params.services), manifest)
    read = [file for file in inputs.files if file.path != str(manifest)]  # the user's own
    _require_as_planned(read, before, job.params.checksums, reading.features.paths)
    cohorts.save_inputs(inputs, job.outputs[0], **job.metadata)
    logger.info("read %d samples and %d features", *inputs.features.values.shape)


def prepare(job: Job) -> None:
    (read,) = job.inputs["read"]
    # On a cluster each job takes its own checksums, and the reading's may have been others.
    if any(not fact.startswith("name=") for fact in {*provenance.stored(read)} - {*job.made_from}):
        raise InputError(f"its files {_CHANGED}")
    files = {key: job.params.reading[key] for key in ("features", "samples")}
    settings = Preparation(**files, **job.params.settings)
    own = settings.gene_set.named_paths() if settings.gene_set else ()
    before = {file: identity(file) for file in own}
    sets = cohorts.read_sets(settings.gene_set, job.input("pathways"), job.input("gene_ids"))
    if sets:
        found = [file for file in sets.files if Path(file.path) in before]
        _require_as_planned(found, before, job.params.gene_set_checksum, [])
    prepared = cohorts.prepare(settings, cohorts.load_inputs(read), sets, matrix=job.params.matrix)
    for notice in prepared.outline.notices:
        level = logging.WARNING if notice.level == "warning" else logging.INFO
        logger.log(level, "'%s': %s", job.params.name, notice.text)
    cohorts.save_prepared(prepared, job.outputs[0], **job.metadata)


def _require_as_planned(
    read: Iterable[InputFile], before: dict[Path, tuple], planned: list[str], sources: list[Path]
) -> None:
    """A file that lay still from before it was read until after its checksum has those bytes."""
    found, as_planned = {Path(file.path): file.sha256 for file in read}, set(planned)
    for file, checksum in zip(found, provenance.checksums(found, sources), strict=True):
        if before.get(file) != identity(file) or checksum not in as_planned:
            raise InputError(_CHANGED, file)
    if len(found) < len(planned):
        raise InputError(f"its files {_CHANGED}")
