from ract_lib.pipeline.jobs.cohorts import fetch_kegg
from ract_lib.pipeline.jobs.job import run

run(fetch_kegg, snakemake)
