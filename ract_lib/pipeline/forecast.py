"""What a run will cost in all, for `ract check` and a dry run.

Shards are sized from counts of operations, which miss Python's own time and early stops. Here a
few units of each long experiment are timed instead.
"""

import resource
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from time import process_time

from ract_lib.experiments import background
from ract_lib.experiments.base import Context, Cost, Experiment
from ract_lib.experiments.full_tests import FullTests
from ract_lib.experiments.large_tests import Permutations
from ract_lib.pipeline.shards import job_count
from ract_lib.pipeline.study import OVERALL, Study, Task
from ract_lib.pipeline.tables import localised
from ract_lib.stats.kernel import single_threaded_blas
from ract_lib.wording import duration, listed

_RUN = Cost(seconds=5, megabytes=300)  # Snakemake, the tables and an empty report
_JOB_SECONDS = 0.2  # that any job takes, where `ract run` forks it
_COHORT_JOBS = 4  # read, prepare, summarise and localise
_FIGURES_SECONDS = 1.5  # of one experiment, or one detailed comparison
_WORTH_TIMING, _LONGEST_UNIT, _TRIAL = 1, 3, 0.1  # seconds
_FEWEST_UNITS = _SETS_TIMED = 10


@dataclass
class Forecast:
    study: Study
    seconds: float = _RUN.seconds
    megabytes: float = _RUN.megabytes
    _counted: set[tuple[str, str]] = field(default_factory=set)

    @contextmanager
    def preparing(self) -> Iterator[None]:
        """Take this process's time and memory for those of the jobs that read and prepare."""
        start = process_time()
        yield
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        seconds = process_time() - start + _COHORT_JOBS * _JOB_SECONDS
        self._add(Cost(seconds, peak / (1e6 if sys.platform == "darwin" else 1e3)))

    def add(self, task: Task, context: Context) -> None:
        self._counted.add((task.kind, task.name))
        if not (units := task.experiment.units(context)):
            return
        each = task.experiment.cost(context)
        jobs = job_count(task.experiment, context, self.study.config.sharding)
        jobs += task.kind not in OVERALL  # to pool them
        work = units * _unit_seconds(task.experiment, context, units, each.seconds)
        self._add(Cost(work + jobs * _JOB_SECONDS + _FIGURES_SECONDS, each.megabytes))
        if task.kind == "tests":
            settings, data = self.study.config.cohorts[task.name], context.cohort
            # Any of the comparisons may be among those that get figures.
            every = localised.costs(data.outline, settings.n_resamples, units)
            detailed = min(units, max(settings.detailed_sets, 1))
            self.seconds += _FIGURES_SECONDS * detailed
            self._add(data.cost_with(every if settings.localise else ()).times(detailed / units))

    def add_simulations(self) -> None:
        for task in self.study.tasks:
            if task.cohort is None:
                self.add(task, self.study.checked(task, None))

    def __str__(self) -> str:
        tasks = (task for task in self.study.tasks if (task.kind, task.name) not in self._counted)
        unknown = list(dict.fromkeys(task.cohort for task in tasks))
        memory = f"{self.megabytes / 1000:.1f} GB"
        but = f" That leaves out {listed(unknown)}, not yet read." if unknown else ""
        return (
            f"A whole run should take about {duration(self.seconds)} of CPU time, and {memory} in "
            f"its largest job.{but}"
        )

    def _add(self, cost: Cost) -> None:
        self.seconds += cost.seconds
        self.megabytes = max(self.megabytes, cost.megabytes)


def _unit_seconds(experiment: Experiment, context: Context, units: int, counted: float) -> float:
    if context.data and context.data.outline.is_scan and isinstance(experiment, FullTests):
        return _set_seconds(experiment, context, counted)
    if units < _FEWEST_UNITS or not _WORTH_TIMING / units < counted < _LONGEST_UNIT:
        return counted
    count = 1
    while True:
        start = process_time()
        with single_threaded_blas():
            experiment.run(context, range(count))
        took = process_time() - start
        # The first unit also pays for imports and set-up.
        if count == units or took > (_TRIAL if count > 1 else 5 * _TRIAL):
            return took / count
        count = min(4 * count, units)


def _set_seconds(tests: FullTests, context: Context, counted: float) -> float:
    """A scan's sets differ in size, and how soon they stop depends on the data."""
    outline, every = context.cohort.outline, range(tests.units(context))
    costs = {at: (own := Permutations(tests, context, at)).cost(own.count).seconds for at in every}
    quick = sorted((at for at in every if costs[at] < _LONGEST_UNIT), key=costs.__getitem__)
    if counted * len(every) < _SETS_TIMED * _WORTH_TIMING or not quick:
        return counted
    some, start = quick[:: -max(len(quick) // _SETS_TIMED, 1)], process_time()
    for at in some:
        comparison = tests.comparison(context, at)
        for method in tests.methods:
            comparison.result(method, True, tests.settling_look(context))
    pace = (process_time() - start) / sum(costs[at] for at in some)
    ranking = background.cost(outline).seconds
    return ranking + pace * (counted - ranking)
