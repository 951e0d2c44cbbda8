"""Work that is cut into shards: how much there is, what it costs, and how a part of it runs."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import Any, ClassVar

import pandas as pd

from ract_lib.cohorts import Outline, load_outline, load_prepared
from ract_lib.config.experiments import NullCheck, NullDistributions, Simulation
from ract_lib.config.testing import Cohort, Power, Testing
from ract_lib.errors import InputError
from ract_lib.experiments import calibration, full_tests, null_distributions, simulation
from ract_lib.experiments.power import PowerStudy, power_grid
from ract_lib.stages.cost import Cost, cost_of_test
from ract_lib.stages.naming import identifier, settings_key

_load_outline = cache(load_outline)
_TEST_KEYS = {*Testing.model_fields, "blocks"}


@dataclass(frozen=True)
class Study(ABC):
    """A unit is a replicate, or in `FullTests` one set and pair of groups."""

    kind: ClassVar[str]
    name: str
    seed: int
    alpha: float
    prepared: Path | None

    @cached_property
    def id(self) -> str:
        """Covers all that a unit's result depends on, but not how many units there are."""
        source = self.prepared and self.prepared.name
        return identifier(self.name, self.kind, self.seed, self.alpha, source, self._key())

    @property
    def outline(self) -> Outline:
        assert self.prepared is not None
        return _load_outline(self.prepared)

    @abstractmethod
    def _key(self) -> Any: ...

    @abstractmethod
    def units(self) -> int: ...

    @abstractmethod
    def unit_cost(self) -> Cost: ...

    @abstractmethod
    def run(self, units: Iterable[int], threads: int) -> pd.DataFrame: ...

    def _with_cohort_loaded(self, costs: list[Cost], share: float = 1) -> Cost:
        cells = sum(self.outline.group_sizes.values()) * len(self.outline.features)
        return Cost(
            share * sum(cost.seconds for cost in costs),
            max(cost.megabytes for cost in costs) + 32e-6 * cells,
        )


@dataclass(frozen=True)
class FullTests(Study):
    kind = "tests"
    settings: Cohort

    def _key(self) -> Any:
        return settings_key(self.settings, only={*_TEST_KEYS, "n_resamples"})

    def units(self) -> int:
        return len(self.outline.sets) * len(self.outline.comparisons)

    def unit_cost(self) -> Cost:
        sizes, settings = self.outline.adjusted_sizes, self.settings
        n_resamples = full_tests.resample_count(settings, self.outline, self.alpha)
        costs = [
            cost_of_test(
                settings.methods,
                sizes[question.group1],
                sizes[question.group2],
                len(question.features.columns),
                n_resamples,
                settings.matrix,
            )
            for question in full_tests.questions(self.outline)
        ]
        return self._with_cohort_loaded(costs, share=1 / len(costs))

    def run(self, units: Iterable[int], threads: int) -> pd.DataFrame:
        assert self.prepared is not None
        cohort, questions = load_prepared(self.prepared), full_tests.questions(self.outline)
        asked = (questions[unit] for unit in units)
        return full_tests.answer(
            self.name, self.settings, cohort, asked, self.seed, self.alpha, threads
        )


@dataclass(frozen=True)
class Subsampling(Study):
    kind = "power"
    settings: Cohort
    power: Power

    def _key(self) -> Any:
        irrelevant = ["replicates", "rank_at_size", "timing_replicates"]
        return settings_key(self.settings, _TEST_KEYS), settings_key(self.power, None, irrelevant)

    def units(self) -> int:
        if self.outline.is_scan:
            raise InputError(
                f"cohort '{self.name}' scans many gene sets, but 'power' needs one; "
                "name a set, or remove 'power'"
            )
        return self.power.replicates if power_grid(self.settings, self.outline)[0] else 0

    def unit_cost(self) -> Cost:
        methods, p = self.power.methods or self.settings.methods, len(self.outline.features)
        costs = [
            cost_of_test(
                methods, cell.size, cell.size, p, self.power.n_resamples, self.settings.matrix
            )
            for cell in power_grid(self.settings, self.outline)[0]
        ]
        return self._with_cohort_loaded(costs or [Cost()])

    def load(self) -> PowerStudy:
        assert self.prepared is not None
        return PowerStudy(self.name, self.settings, load_prepared(self.prepared), self.seed)

    def run(self, units: Iterable[int], threads: int) -> pd.DataFrame:
        return self.load().count(units, self.alpha)


@dataclass(frozen=True)
class Replicated(Study):
    settings: Simulation | NullCheck | NullDistributions

    def _key(self) -> Any:
        return settings_key(self.settings, without=["replicates"])

    def units(self) -> int:
        return self.settings.replicates


@dataclass(frozen=True)
class Simulated(Replicated):
    kind = "simulations"
    settings: Simulation

    def unit_cost(self) -> Cost:
        each = _cost_of_data_set(self.settings, self.settings.p)
        return Cost(each.seconds * len(self.settings.tau2), each.megabytes)

    def run(self, units: Iterable[int], threads: int) -> pd.DataFrame:
        return simulation.count_rejections(self.name, self.settings, units, self.seed, self.alpha)


@dataclass(frozen=True)
class Calibrated(Replicated):
    kind = "calibration"
    settings: NullCheck
    is_simulated: bool

    @property
    def p(self) -> int:
        return len(self.outline.features) if self.prepared else self.settings.p

    def unit_cost(self) -> Cost:
        each = _cost_of_data_set(self.settings, self.p)
        return self._with_cohort_loaded([each]) if self.prepared else each

    def run(self, units: Iterable[int], threads: int) -> pd.DataFrame:
        cohort = load_prepared(self.prepared) if self.prepared else None
        return calibration.count_false_rejections(
            self.name, self.settings, units, self.seed, cohort
        )


@dataclass(frozen=True)
class NullDraws(Replicated):
    kind = "null_distributions"
    settings: NullDistributions

    def unit_cost(self) -> Cost:
        settings = self.settings
        cells = (settings.n1 + settings.n2 + settings.p) * settings.p
        return Cost(len(settings.structures) * cells * (2e-8 + 1e-10 * settings.p), 5e-5 * cells)

    def run(self, units: Iterable[int], threads: int) -> pd.DataFrame:
        return null_distributions.draw_norms(self.settings, units, self.seed)


def _cost_of_data_set(settings: Simulation | NullCheck, p: int) -> Cost:
    return cost_of_test(
        settings.methods, settings.n1, settings.n2, p, settings.n_resamples, settings.matrix
    )
