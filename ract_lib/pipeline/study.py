"""What a config asks for, and whether it can be done. `ract check` and the rules both ask here."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from ract_lib.cohorts import Reading, absent_input
from ract_lib.config import Config, limits
from ract_lib.config.model import EXPERIMENTS
from ract_lib.errors import InputError
from ract_lib.experiments.base import Context, Data, Experiment
from ract_lib.experiments.full_tests import FullTests
from ract_lib.experiments.harmonised import HarmonisedTests
from ract_lib.experiments.overall import OmnibusTests, OverallTests, TrendTests
from ract_lib.experiments.power import Subsampling
from ract_lib.pipeline.provenance import digest
from ract_lib.pipeline.shards import job_count
from ract_lib.readers.tabular.text import require_file
from ract_lib.wording import suggest

# These have no rule that pools them: most cohorts have no shards of them, and so need no job.
OVERALL: dict[str, type[OverallTests]] = {"omnibus": OmnibusTests, "trends": TrendTests}
KINDS: dict[str, type[Experiment]] = {
    "tests": FullTests,
    "power": Subsampling,
    "harmonisation": HarmonisedTests,
    **OVERALL,
    **EXPERIMENTS,
}
_ASKED_BY = {"power": "power", "harmonisation": "harmonise"}  # the cohort's key
FOLDER_PATTERN = r"[A-Za-z0-9][A-Za-z0-9_.-]{0,79}"


@dataclass(frozen=True)
class Task:
    """One experiment of the config, under its name."""

    kind: str  # a key of KINDS
    name: str
    experiment: Experiment
    cohort: str | None
    simulated: bool


@dataclass(frozen=True)
class UsersFiles:
    tables: list[Path]
    gene_set: list[Path]
    gdc_list: list[Path]


class Study:
    def __init__(self, config: Config):
        self.config = config
        self._folders = {key: _folders(config.section(key)) for key in ("cohorts", *EXPERIMENTS)}
        self._files: dict[str, UsersFiles] = {}

    @cached_property
    def left_out(self) -> dict[str, str]:
        """The optional cohorts that are asked for, each with the file that it lacks."""
        asked = {task.cohort for task in self._selected()}
        return {
            name: absent
            for name, cohort in self.config.cohorts.items()
            if name in asked and cohort.optional and (absent := absent_input(cohort))
        }

    @cached_property
    def tasks(self) -> list[Task]:
        if not (selected := list(self._selected())):
            raise InputError(f"the config has nothing under {', '.join(self.config.only)}")
        return [task for task in selected if task.cohort not in self.left_out]

    @cached_property
    def cohorts(self) -> list[str]:
        """Those that must be prepared."""
        needed = {task.cohort for task in self.tasks}
        return [name for name in self.config.cohorts if name in needed]

    def task(self, kind: str, name: str) -> Task:
        if kind in EXPERIMENTS:
            entry = self.config.section(kind)[name]
            source = getattr(entry, "cohort", None)
            return Task(
                kind, name, entry, source, not source or self.config.cohorts[source].simulated
            )
        cohort = self.config.cohorts[name]
        if kind in _ASKED_BY and getattr(cohort, _ASKED_BY[kind]) is None:
            raise InputError(f"cohort '{name}' has no key '{_ASKED_BY[kind]}'")
        settings = {key: getattr(cohort, key) for key in KINDS[kind].model_fields}
        return Task(kind, name, KINDS[kind].model_validate(settings), name, cohort.simulated)

    def checked(self, task: Task, data: Data | None) -> Context:
        """The task's context, once it is known that the task can run in it."""
        context = Context(task.name, self.config.seed, self.config.alpha, data)
        with naming(task.name):
            task.experiment.check(context)
            self._require_feasible(task.experiment, context)
        return context

    def _require_feasible(self, experiment: Experiment, context: Context) -> None:
        if not (units := experiment.units(context)):
            return
        each = experiment.cost(context)
        # A scan stops most of its tests early, which the estimate does not know.
        is_scan = context.data and context.data.outline.is_scan
        limits.require_feasible(each.seconds * (1 if is_scan else units), each.megabytes)
        jobs = job_count(experiment, context, self.config.sharding)
        what = "the number of jobs, which sharding.minutes or sharding.size sets,"
        limits.require_at_most(limits.MAX_JOBS, what, jobs)

    def check_simulations(self) -> None:
        """Check the tasks that need no cohort."""
        for task in self.tasks:
            if task.cohort is None:
                self.checked(task, None)

    def files(self, name: str) -> UsersFiles:
        """Raises InputError if one is absent."""
        if name not in self._files:
            cohort = self.config.cohorts[name]
            sets, gdc = cohort.gene_set, cohort.features.gdc
            with naming(name):
                self._files[name] = UsersFiles(
                    Reading.of(cohort).files(),
                    [*map(require_file, sets.named_paths())] if sets else [],
                    [require_file(gdc.manifest)] if gdc and gdc.manifest else [],
                )
        return self._files[name]

    def first_reader(self, name: str) -> str:
        """The first cohort that reads the same tables as this one. They are read under its name."""
        own = self.config.cohorts[name]
        alike = (item for item in self.config.cohorts.items() if item[1].features == own.features)
        with naming(name):
            return next(other for other, cohort in alike if Reading.of(cohort) == Reading.of(own))

    def folder(self, section: str, name: str) -> str:
        return self._folders[section][name]

    def name(self, section: str, folder: str) -> str:
        names = {folder: name for name, folder in self._folders[section].items()}
        if folder not in names:
            raise InputError(f"there is no '{folder}' under {section}; {suggest(folder, names)}")
        return names[folder]

    def _selected(self) -> Iterator[Task]:
        for name, cohort in self.config.cohorts.items():
            if self.config.selects("cohorts", name):
                asked = (kind for kind, key in _ASKED_BY.items() if getattr(cohort, key))
                yield from (self.task(kind, name) for kind in ("tests", *OVERALL, *asked))
        for section in EXPERIMENTS:
            for name in self.config.section(section):
                if self.config.selects(section, name):
                    yield self.task(section, name)


def _folders(names: Iterable[str]) -> dict[str, str]:
    """Each name itself, if it is safe in a path or a command, and distinct in any case."""
    folders, taken = {}, set()
    for name in names:
        is_plain = re.fullmatch(FOLDER_PATTERN, name) and name.lower() not in taken
        words = "_".join(re.findall(r"[A-Za-z0-9]+", name))[:40]
        folders[name] = name if is_plain else f"{words}-{digest(name)[:6]}".lstrip("-")
        taken.add(name.lower())
    return folders


@contextmanager
def naming(name: str) -> Iterator[None]:
    """Say which entry of the config an error is about."""
    try:
        yield
    except InputError as error:
        raise InputError(f"'{name}': {error}") from None
