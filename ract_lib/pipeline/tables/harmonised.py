"""A cohort's harmonised table, for use elsewhere."""

import pandas as pd

from ract_lib.cohorts import load_prepared
from ract_lib.experiments.harmonised import harmonisation_of
from ract_lib.pipeline.jobs.job import Job
from ract_lib.storage import write_parquet, write_tsv


def write_harmonised(job: Job) -> None:
    cohort, id_column = load_prepared(job.inputs["prepared"][0]), "sample"
    features = list(cohort.outline.features)
    table = pd.DataFrame(harmonisation_of(cohort).table(job.params.method), columns=features)
    while id_column in table:
        id_column += "_id"
    table.insert(0, id_column, [at for group in cohort.groups.values() for at in group.sample_ids])
    parquet, tsv = job.outputs
    write_parquet(table, parquet, job.metadata)
    write_tsv(table, tsv)
