from pathlib import Path

from ract_lib.stages.job_log import job_log
from ract_lib.stages.jobs import run_shard

study = snakemake.params.study
with job_log(snakemake.log[0], study.name):
    run_shard(study, Path(snakemake.output[0]), snakemake.threads)
