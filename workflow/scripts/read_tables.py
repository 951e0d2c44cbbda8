from ract_lib.stages.job_log import job_log
from ract_lib.stages.jobs import read_tables

cohort = snakemake.params.cohort
with job_log(snakemake.log[0], cohort.name):
    read_tables(cohort)
