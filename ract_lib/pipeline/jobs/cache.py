"""The job that fills a deleted cache again."""

from ract_lib.config.services import Services
from ract_lib.pipeline.jobs.job import Job
from ract_lib.sources import gdc


def refetch_gdc(job: Job) -> None:
    (manifest,) = job.inputs["manifest"]
    gdc.refetch_gdc(manifest, Services(**job.params.services))
