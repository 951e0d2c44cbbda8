from pathlib import Path

from ract_lib.report import write_report
from ract_lib.stages.job_log import job_log

with job_log(snakemake.log[0]):
    write_report(Path(snakemake.output[0]).parent)
