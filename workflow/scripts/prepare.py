from ract_lib.pipeline.jobs.cohorts import prepare
from ract_lib.pipeline.jobs.job import run

run(prepare, snakemake)
