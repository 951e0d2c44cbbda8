from ract_lib.pipeline.jobs.experiments import pool_shards
from ract_lib.pipeline.jobs.job import run

run(pool_shards, snakemake)
