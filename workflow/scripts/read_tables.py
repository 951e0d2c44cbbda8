from ract_lib.pipeline.jobs.cohorts import read_tables
from ract_lib.pipeline.jobs.job import run

run(read_tables, snakemake)
