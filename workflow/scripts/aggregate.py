from ract_lib.pipeline.jobs.job import run
from ract_lib.pipeline.tables.aggregate import aggregate

run(aggregate, snakemake)
