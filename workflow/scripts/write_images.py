from ract_lib.pipeline.jobs.images import write_images
from ract_lib.pipeline.jobs.job import run

run(write_images, snakemake)
