from ract_lib.stages.aggregate import aggregate
from ract_lib.stages.job_log import job_log

with job_log(snakemake.log[0]):
    aggregate(snakemake.params.plan)
