"""The jobs that read, prepare and compute."""

import logging
from pathlib import Path

from ract_lib import cohorts
from ract_lib.stages.cohort_plan import CohortPlan
from ract_lib.stages.job_log import logger, reported
from ract_lib.stages.shards import shard_range
from ract_lib.stages.studies import Study, Subsampling
from ract_lib.stats.kernel import single_threaded_blas
from ract_lib.storage import write_parquet


def read_tables(cohort: CohortPlan) -> None:
    inputs = cohorts.read_inputs(cohort.settings, cohort.services, cohort.manifest)
    cohorts.save_inputs(inputs, cohort.inputs)
    logger.info("read %d samples and %d features", *inputs.features.values.shape)


def prepare_cohort(cohort: CohortPlan) -> None:
    settings = cohort.settings
    sets = cohorts.read_sets(settings.gene_set, cohort.kegg)
    with single_threaded_blas():
        prepared = cohorts.prepare(
            settings, cohorts.load_inputs(cohort.inputs), sets, matrix=settings.matrix
        )
    for notice in prepared.outline.notices:
        level = logging.WARNING if notice.level == "warning" else logging.INFO
        logger.log(level, "'%s': %s", cohort.name, notice.text)
    cohorts.save_prepared(prepared, cohort.prepared)


def run_shard(study: Study, target: Path, threads: int) -> None:
    with single_threaded_blas():
        write_parquet(study.run(reported(shard_range(target), target), threads), target)


def time_tests(study: Subsampling, target: Path) -> None:
    write_parquet(study.load().time(), target)
