from ract_lib.sources import fetch_kegg
from ract_lib.stages.job_log import job_log

cohort = snakemake.params.cohort
with job_log(snakemake.log[0], cohort.name):
    fetch_kegg(cohort.settings.gene_set.kegg, cohort.services, cohort.kegg)
