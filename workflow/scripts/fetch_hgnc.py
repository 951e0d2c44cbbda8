from ract_lib.pipeline.jobs.cohorts import fetch_hgnc
from ract_lib.pipeline.jobs.job import run

run(fetch_hgnc, snakemake)
