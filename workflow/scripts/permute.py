from ract_lib.pipeline.jobs.experiments import permute
from ract_lib.pipeline.jobs.job import run

run(permute, snakemake)
