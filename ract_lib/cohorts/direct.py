"""Fetch and read in one step, for the commands that work without the workflow."""

from pathlib import Path
from tempfile import TemporaryDirectory

from ract_lib.cohorts.gene_sets import GeneSets, read_sets
from ract_lib.cohorts.inputs import Inputs, read_inputs
from ract_lib.config.cohort import Preparation
from ract_lib.config.services import GeneSetSource, Services
from ract_lib.sources import fetch_gdc, fetch_kegg


def obtain_inputs(settings: Preparation, services: Services) -> Inputs:
    if settings.features.gdc is None:
        return read_inputs(settings, services)
    with TemporaryDirectory(prefix="ract-") as scratch:
        manifest = Path(scratch, "gdc_files.tsv")
        fetch_gdc(settings.features.gdc, services, manifest)
        return read_inputs(settings, services, manifest)


def obtain_sets(source: GeneSetSource | None, services: Services) -> GeneSets | None:
    if source is None or source.kegg is None:
        return read_sets(source)
    with TemporaryDirectory(prefix="ract-") as scratch:
        target = Path(scratch, f"{source.kegg}.parquet")
        fetch_kegg(source.kegg, services, target)
        return read_sets(source, target)
