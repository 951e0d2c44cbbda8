"""What the workflow asks of an experiment."""

from abc import abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from math import ceil
from typing import ClassVar

import pandas as pd

from ract_lib.cohorts.prepared import Group, Outline, PreparedCohort
from ract_lib.config.base import Block

Tables = dict[str, pd.DataFrame]

_INTERPRETER_MB = 700  # a cluster job holds Snakemake twice, and then pandas
_START_UP_MINUTES = 10
_SLOW_NODE = 4  # how much slower than the estimate a node may be


@dataclass(frozen=True)
class Cost:
    """Rough time and memory, to size shards and to ask a scheduler."""

    seconds: float = 0
    megabytes: float = 0

    def times(self, repeats: float) -> "Cost":
        return Cost(repeats * self.seconds, self.megabytes)

    def runtime(self, attempt: int) -> int:
        """Minutes to ask for; doubles with each retry."""
        return ceil(_START_UP_MINUTES + _SLOW_NODE * self.seconds / 60) * 2 ** (attempt - 1)

    def mem_mb(self, attempt: int) -> int:
        return ceil(_INTERPRETER_MB + self.megabytes) * 2 ** (attempt - 1)


@dataclass(frozen=True)
class Data:
    """The cohort that an experiment works on. Planning seldom needs more than its outline."""

    outline: Outline
    load: Callable[[], PreparedCohort]

    @cached_property
    def prepared(self) -> PreparedCohort:
        return self.load()

    @property
    def groups(self) -> dict[str, Group]:
        return self.prepared.groups

    def cost_with(self, tests: Iterable[tuple[float, float]]) -> Cost:
        """Of holding the cohort while these tests, in seconds and megabytes, run in turn."""
        seconds, megabytes = zip((0, 0), *tests, strict=True)
        cells = sum(self.outline.group_sizes.values()) * len(self.outline.features)
        return Cost(sum(seconds), max(megabytes) + 32e-6 * cells)


@dataclass(frozen=True)
class Context:
    """All that an experiment may use besides its own settings."""

    name: str
    seed: int
    alpha: float
    data: Data | None = None
    simulated: bool = True
    threads: int = 1
    # By a unit's number, the shards in which earlier jobs have done part of its work.
    parts_of: Callable[[int], list[pd.DataFrame]] = lambda unit: []

    @property
    def cohort(self) -> Data:
        assert self.data is not None
        return self.data


class Experiment(Block):
    """Settings, and work that is cut into shards. Results must not depend on where the cuts fall.

    One whose field in `Config` is a dict has an entry for each name. A key `cohort`, if it has
    one, names the cohort that `context.cohort` then holds.
    """

    rule: ClassVar[str]  # the rule that computes its shards
    task: ClassVar[str]  # what the terminal calls that
    tables: ClassVar[tuple[str, ...]]  # what `pool` returns

    def check(self, context: Context) -> None:
        """Raise InputError if it cannot run. `ract check` and the workflow both ask."""

    def describe(self, context: Context) -> Iterable[str]:
        """What `ract check` says that it would do with its cohort."""
        return [f"Would {self.task}: {context.name}"]

    def units(self, context: Context) -> int:
        """How many pieces of work there are: its key `replicates`, unless it says otherwise."""
        return self.replicates  # type: ignore[attr-defined]

    @abstractmethod
    def cost(self, context: Context) -> Cost:
        """Of one unit."""

    @abstractmethod
    def run(self, context: Context, units: Iterable[int]) -> pd.DataFrame:
        """One shard."""

    @abstractmethod
    def pool(self, context: Context, shards: list[pd.DataFrame]) -> Tables: ...
