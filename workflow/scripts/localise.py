from ract_lib.pipeline.jobs.job import run
from ract_lib.pipeline.tables.localised import localise

run(localise, snakemake)
