from ract_lib.pipeline.jobs.job import run
from ract_lib.pipeline.tables.summary import summarise

run(summarise, snakemake)
