"""One large test cut into jobs, on simulated data: their number, time and peak memory.

    python -m benchmarks.large_tests

The first job is run whole, in a process of its own, and the total is extrapolated from it. The last
job, which ranks the statistics, is given the first one's over and over in place of the others'.
"""

import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.timing import (
    describe,
    in_new_process,
    peak_megabytes,
    prepared_cohort,
    print_header,
    print_machine,
    print_row,
    simulated_groups,
)
from ract_lib.cohorts import save_prepared
from ract_lib.config import load_config
from ract_lib.config.model import Sharding
from ract_lib.experiments.base import Context
from ract_lib.experiments.full_tests import FullTests
from ract_lib.experiments.large_tests import Permutations
from ract_lib.pipeline.jobs.experiments import stored_data
from ract_lib.pipeline.shards import cut_labellings
from ract_lib.stats.kernel import single_threaded_blas
from ract_lib.storage import read_parquet, write_parquet

SHAPES = [(20_000, 20_000, 400), (1000, 1000, 2000)]


def measured(job, folder):
    with single_threaded_blas():
        start = time.process_time()
        job(folder)
    return time.process_time() - start, peak_megabytes()


def write_cohort(shape, folder):
    values = pd.DataFrame(np.vstack(simulated_groups(shape))).add_prefix("f")
    ids = pd.Index([f"s{at}" for at in values.index], name="sample")
    values.set_index(ids).reset_index().to_parquet(folder / "features.parquet")
    pd.DataFrame({"group": np.repeat(["a", "b"], shape[:2])}, ids).to_csv(folder / "samples.csv")


def prepare(folder):
    files = {"features": {"path": folder / "features.parquet"}}
    files["samples"] = {"path": folder / "samples.csv"}
    config = load_config({"cohorts": {"large": files | {"group": {"column": "group"}}}})
    cohort = prepared_cohort(config.cohorts["large"], config.services)
    save_prepared(cohort, folder / "prepared.parquet")


def planned(folder, parts=()):
    data = stored_data(folder / "prepared.parquet")
    test = Permutations(FullTests(), Context("large", 1, 0.05, data, parts_of=lambda _: parts), 0)
    return test, cut_labellings(test, Sharding(), [])


def first_job(folder):
    test, cuts = planned(folder)
    write_parquet(test.run(cuts[0]), folder / "first.parquet")


def last_job(folder):
    test, cuts = planned(folder)
    test, _ = planned(folder, [read_parquet(folder / "first.parquet") for _ in cuts])
    test.tests.run(test.context, [0])


if __name__ == "__main__":
    print_machine()
    columns = "Preparing", "Jobs", "The first", "Ranking", "All, extrapolated"
    print_header("9,999 permutations: CPU time, and peak memory", "Samples, features", *columns)
    for shape in SHAPES:
        with tempfile.TemporaryDirectory() as name:
            in_new_process(write_cohort, shape, folder := Path(name))
            jobs = [in_new_process(measured, job, folder) for job in (prepare, first_job, last_job)]
            count = len(planned(folder)[1])
        cells = [f"{seconds:.0f} s, {megabytes:,.0f} MB" for seconds, megabytes in jobs]
        minutes = (jobs[0][0] + count * jobs[1][0] + jobs[2][0]) / 60
        print_row(describe(shape), cells[0], count, *cells[1:], f"{minutes:.0f} minutes")
