from pathlib import Path

from ract_lib.stages.job_log import job_log
from ract_lib.stages.jobs import time_tests

study = snakemake.params.study
with job_log(snakemake.log[0], study.name):
    time_tests(study, Path(snakemake.output[0]))
