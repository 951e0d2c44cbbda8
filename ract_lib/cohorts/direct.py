"""Fetch and read in one step, for the commands that work without the workflow."""

from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from ract_lib.cohorts.components import SUBJECT
from ract_lib.cohorts.formula import parse_formula
from ract_lib.cohorts.gene_sets import GeneSets, read_sets
from ract_lib.cohorts.inputs import Inputs, Reading, read_inputs
from ract_lib.cohorts.preparation import prepare
from ract_lib.cohorts.prepared import PreparedCohort
from ract_lib.config.cohort import Preparation
from ract_lib.config.services import HGNC, GeneSetSource, Services
from ract_lib.sources import fetch_hgnc, fetch_kegg
from ract_lib.sources.gdc import GdcPlan, plan_gdc

_ABOUT_SAMPLES = set(Preparation.model_fields) - {"gene_set", "filter", "transform"}
_STAND_IN_FEATURES = 30
_ABOUT_VALUES = ("Adjustment", SUBJECT)  # notices that depend on the real features


def obtain_inputs(settings: Preparation, services: Services) -> Inputs:
    if settings.features.gdc is None:
        return read_inputs(settings, services)
    return _fetched(settings, plan_gdc(settings.features.gdc, services))


def inputs_at_hand(settings: Preparation, services: Services) -> Inputs | GdcPlan:
    """The inputs, or else the download that they need."""
    if settings.features.gdc is None:
        return read_inputs(settings, services)
    plan = plan_gdc(settings.features.gdc, services)
    return plan if plan.lacking else _fetched(settings, plan)


def prepare_samples(settings: Preparation, plan: GdcPlan) -> PreparedCohort:
    """Select, group and fit by the file list alone. The values are made up, and not to be shown."""
    components = parse_formula(settings.covariates).components
    shape = len(plan.listing.files), _STAND_IN_FEATURES + components
    # Bounded and independent, so that no screen of the values finds anything to say.
    values = pd.DataFrame(np.random.default_rng(0).uniform(1, 2, shape)).add_prefix("stand-in ")
    own = Preparation(**{key: getattr(settings, key) for key in _ABOUT_SAMPLES})
    cohort = prepare(own, Reading.of(own).read(plan.services, plan.table(values)), None)
    notices = (each for each in cohort.outline.notices if not each.text.startswith(_ABOUT_VALUES))
    return replace(cohort, outline=replace(cohort.outline, notices=tuple(notices)))


def _fetched(settings: Preparation, plan: GdcPlan) -> Inputs:
    with TemporaryDirectory(prefix="ract-") as scratch:
        plan.fetch(manifest := Path(scratch, "gdc_files.tsv"))
        return read_inputs(settings, plan.services, manifest)


def obtain_sets(source: GeneSetSource | None, services: Services) -> GeneSets | None:
    if source is None or (source.kegg is None and source.mapping != HGNC):
        return read_sets(source)
    with TemporaryDirectory(prefix="ract-") as scratch:
        pathways, genes = Path(scratch, f"{source.kegg}.parquet"), Path(scratch, "hgnc.parquet")
        if source.kegg:
            fetch_kegg(source.kegg, services, pathways)
        if source.mapping == HGNC:
            fetch_hgnc(services, genes)
        return read_sets(source, pathways, genes)
