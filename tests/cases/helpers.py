from pathlib import Path

from ract_lib.cohorts import obtain_inputs, obtain_sets, prepare
from ract_lib.config import load_config

CASES = Path(__file__).parent


def prepared(case, config="config.yaml", **changes):
    """The case's one cohort, with `changes` to its keys."""
    (path,) = CASES.glob(f"*/{case}/{config}")
    (name,) = load_config(path).cohorts
    settings = load_config(path, {"cohorts": {name: changes}})
    cohort = settings.cohorts[name]
    sets = obtain_sets(cohort.gene_set, settings.services)
    return prepare(cohort, obtain_inputs(cohort, settings.services), sets, matrix=cohort.matrix)


def said(cohort, level):
    return "\n".join(notice.text for notice in cohort.outline.notices if notice.level == level)
