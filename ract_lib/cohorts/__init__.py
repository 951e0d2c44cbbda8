"""Join, select, transform and adjust: tables in, one prepared cohort out."""

from ract_lib.cohorts.direct import obtain_inputs, obtain_sets
from ract_lib.cohorts.gene_sets import GeneSets, read_sets
from ract_lib.cohorts.inputs import Inputs, Reading, absent_input, read_inputs, read_key
from ract_lib.cohorts.preparation import prepare
from ract_lib.cohorts.prepared import FeatureSet, Group, InputFile, Outline, PreparedCohort
from ract_lib.cohorts.stored import (
    load_inputs,
    load_outline,
    load_prepared,
    save_inputs,
    save_prepared,
)
from ract_lib.cohorts.summary import summarise

__all__ = [
    "FeatureSet",
    "GeneSets",
    "Group",
    "InputFile",
    "Inputs",
    "Outline",
    "PreparedCohort",
    "Reading",
    "absent_input",
    "load_inputs",
    "load_outline",
    "load_prepared",
    "obtain_inputs",
    "obtain_sets",
    "prepare",
    "read_inputs",
    "read_key",
    "read_sets",
    "save_inputs",
    "save_prepared",
    "summarise",
]
