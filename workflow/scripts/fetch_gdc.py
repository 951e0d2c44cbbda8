from ract_lib.pipeline.jobs.cohorts import fetch_gdc
from ract_lib.pipeline.jobs.job import run

run(fetch_gdc, snakemake)
