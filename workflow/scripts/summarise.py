from ract_lib.stages.job_log import job_log
from ract_lib.stages.summary import summarise_cohort

analysis = snakemake.params.analysis
with job_log(snakemake.log[0], analysis.cohort.name):
    summarise_cohort(analysis, snakemake.input.tests, snakemake.input.power)
