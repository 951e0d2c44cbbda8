from ract_lib.sources import fetch_gdc
from ract_lib.stages.job_log import job_log

cohort = snakemake.params.cohort
with job_log(snakemake.log[0], cohort.name):
    fetch_gdc(cohort.settings.features.gdc, cohort.services, cohort.manifest)
