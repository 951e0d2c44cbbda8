"""The jobs that compute an experiment's shards, and pool them."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import pandas as pd

from ract_lib.cohorts import load_outline, load_prepared
from ract_lib.experiments.base import Context, Data, Experiment
from ract_lib.experiments.full_tests import FullTests
from ract_lib.experiments.large_tests import Permutations
from ract_lib.experiments.power import Subsampling
from ract_lib.pipeline.jobs.job import Job
from ract_lib.pipeline.jobs.log import reported
from ract_lib.pipeline.study import KINDS
from ract_lib.storage import read_parquet, write_parquet


def run_shard(job: Job) -> None:
    write_parquet(_experiment(job).run(_context(job), _units(job)), job.outputs[0], job.metadata)


def permute(job: Job) -> None:
    test = Permutations(FullTests(**job.params.settings), _context(job), int(job.wildcards.test))
    write_parquet(test.run(_units(job)), job.outputs[0], job.metadata)


def pool_shards(job: Job) -> None:
    job.write(_experiment(job).pool(_context(job), [*map(read_parquet, job.inputs["shards"])]))


def time_tests(job: Job) -> None:
    job.write({"timing": Subsampling(**job.params.settings).time(_context(job))})


def stored_data(prepared: Path) -> Data:
    return Data(load_outline(prepared), partial(load_prepared, prepared))


def _units(job: Job) -> Iterator[int]:
    return reported(range(int(job.wildcards.start), int(job.wildcards.stop)))


def _experiment(job: Job) -> Experiment:
    return KINDS[job.params.experiment].model_validate(job.params.settings)


def _context(job: Job) -> Context:
    params, prepared = job.params, job.input("prepared")
    data, simulated = stored_data(prepared) if prepared else None, params.get("simulated", True)

    def parts_of(unit: int) -> list[pd.DataFrame]:
        files = job.inputs.get("labellings", [])
        return [read_parquet(file) for file in files if file.parent.name == str(unit)]

    return Context(params.name, params.seed, params.alpha, data, simulated, job.threads, parts_of)
