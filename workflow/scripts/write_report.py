from ract_lib.pipeline.jobs.job import run
from ract_lib.pipeline.jobs.report import draw_report

run(draw_report, snakemake)
