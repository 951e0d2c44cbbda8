"""Everything that a config asks for, as files under the output folder."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from ract_lib.cohorts import absent_input
from ract_lib.config import Config
from ract_lib.config.experiments import NullCheck
from ract_lib.errors import InputError
from ract_lib.stages.cohort_plan import CohortPlan, plan_cohort
from ract_lib.stages.cost import Cost
from ract_lib.stages.naming import identifier, settings_key
from ract_lib.stages.shards import shard_files
from ract_lib.stages.studies import Calibrated, FullTests, NullDraws, Simulated, Study, Subsampling

_THREADS_FOR_A_LONG_TEST = 4


@dataclass(frozen=True)
class Analysis:
    """All that is computed on one cohort. `summary` is the last of its tables to be written."""

    cohort: CohortPlan
    tests: FullTests
    power: Subsampling | None
    timing: Path | None
    summary: Path


class Plan:
    def __init__(self, config: Config, out: Path):
        self.config, self.out = config, out
        self.cohorts: dict[str, CohortPlan] = {}
        self.left_out: dict[str, str] = {}  # optional cohorts, and the file that each lacks
        checks = {
            name: check
            for name, check in config.calibration.items()
            if config.selects("calibration", name)
        }
        split = {check.cohort for check in checks.values()}
        for name in config.cohorts:
            if config.selects("cohorts", name) or name in split:
                self._add_cohort(name)
        self.analyses = [
            self._analysis(cohort)
            for name, cohort in self.cohorts.items()
            if config.selects("cohorts", name)
        ]
        self.experiments = list(self._experiments(checks))
        if not (self.analyses or self.experiments or self.left_out):
            raise InputError(f"the config has nothing under {', '.join(config.only)}")
        on_cohorts = [
            study for each in self.analyses for study in (each.tests, each.power) if study
        ]
        self.studies = {study.id: study for study in (*on_cohorts, *self.experiments)}

    @property
    def id(self) -> str:
        """Changes whenever the final tables might."""
        summaries = [str(analysis.summary) for analysis in self.analyses]
        return identifier("run", settings_key(self.config), summaries, list(self.studies))

    def cohort_with(self, file: str, stem: str) -> CohortPlan:
        """A cohort whose `manifest`, `kegg`, `inputs` or `prepared` file has this stem."""
        files = ((getattr(cohort, file), cohort) for cohort in self.cohorts.values())
        return next(cohort for path, cohort in files if path and path.stem == stem)

    def analysis_with(self, summary: str) -> Analysis:
        return next(each for each in self.analyses if each.summary.parent.name == summary)

    def shards(self, study: Study) -> list[Path]:
        """Needs the study's cohort, if it has one, to be prepared."""
        if (total := study.units()) == 0:
            return []
        sharding = self.config.sharding
        largest = sharding.size or max(1, int(60 * sharding.minutes / study.unit_cost().seconds))
        return shard_files(self.out / "work" / study.kind / study.id, total, largest)

    def shard_cost(self, study: Study, units: int) -> Cost:
        each = study.unit_cost()
        return Cost(each.seconds * units, each.megabytes)

    def shard_threads(self, study: Study) -> int:
        """Threads help only a single test that is too long for a job and cannot be cut."""
        is_long = study.unit_cost().seconds > 60 * self.config.sharding.minutes
        return _THREADS_FOR_A_LONG_TEST if isinstance(study, FullTests) and is_long else 1

    def _add_cohort(self, name: str) -> None:
        settings = self.config.cohorts[name]
        if settings.optional and (absent := absent_input(settings)):
            self.left_out[name] = str(absent)
            return
        try:
            self.cohorts[name] = plan_cohort(name, settings, self.config.services, self.out)
        except InputError as error:
            raise InputError(f"'{name}': {error}") from None

    def _experiments(self, checks: dict[str, NullCheck]) -> Iterator[Study]:
        config, common = self.config, (self.config.seed, self.config.alpha)
        for name, settings in config.simulations.items():
            if config.selects("simulations", name):
                yield Simulated(name, *common, None, settings)
        for name, check in checks.items():
            if check.cohort is None:
                yield Calibrated(name, *common, None, check, is_simulated=True)
            elif source := self.cohorts.get(check.cohort):
                yield Calibrated(name, *common, source.prepared, check, source.settings.simulated)
        if config.null_distributions and config.selects(NullDraws.kind, NullDraws.kind):
            yield NullDraws(NullDraws.kind, *common, None, config.null_distributions)

    def _analysis(self, cohort: CohortPlan) -> Analysis:
        settings, work = cohort.settings, self.out / "work"
        common = cohort.name, self.config.seed, self.config.alpha, cohort.prepared, settings
        tests, power, timing = FullTests(*common), None, None
        if settings.power:
            power = Subsampling(*common, settings.power)
            if repeats := settings.power.timing_replicates:
                timing = work / "timing" / power.id / f"{repeats}.parquet"
        summary = identifier(cohort.name, tests.id, settings_key(settings))
        return Analysis(
            cohort, tests, power, timing, work / "summary" / summary / "cohorts.parquet"
        )
