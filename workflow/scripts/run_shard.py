from ract_lib.pipeline.jobs.experiments import run_shard
from ract_lib.pipeline.jobs.job import run

run(run_shard, snakemake)
