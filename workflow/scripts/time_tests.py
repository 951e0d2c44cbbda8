from ract_lib.pipeline.jobs.experiments import time_tests
from ract_lib.pipeline.jobs.job import run

run(time_tests, snakemake)
