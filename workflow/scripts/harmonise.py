from ract_lib.pipeline.jobs.job import run
from ract_lib.pipeline.tables.harmonised import write_harmonised

run(write_harmonised, snakemake)
