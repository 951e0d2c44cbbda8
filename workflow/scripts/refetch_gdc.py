from ract_lib.pipeline.jobs.cohorts import refetch_gdc
from ract_lib.pipeline.jobs.job import run

run(refetch_gdc, snakemake)
