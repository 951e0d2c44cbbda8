"""The top level of the config. A field that holds an `Experiment` registers it."""

from typing import Any, Self, get_args, get_origin

from pydantic import Field, PositiveInt, model_validator

from ract_lib.config.base import Block
from ract_lib.config.limits import MAX_GRID
from ract_lib.config.services import Services
from ract_lib.config.testing import Cohort, Level
from ract_lib.experiments.base import Experiment
from ract_lib.experiments.calibration import NullCheck
from ract_lib.experiments.null_distributions import NullDistributions
from ract_lib.experiments.simulation import Simulation
from ract_lib.wording import suggest


class Sharding(Block):
    minutes: float = Field(2, gt=0, le=10**6)
    """The work that one job should hold, by an estimate from the problem's size."""
    size: PositiveInt | None = None
    """Replicates, or tests of a scan, in one job; overrides `minutes`. Never changes a result."""

    def units_per_job(self, seconds_each: float) -> int:
        return self.size or max(1, int(60 * self.minutes / seconds_each))


class Config(Block):
    title: str = "Covariance report"
    """The report's heading."""
    seed: int = Field(1, ge=0, le=2**128)
    """Every random stream derives from it."""
    alpha: Level = 0.05
    """A test rejects when its p-value, or in a scan its q-value, is at most this."""
    cohorts: dict[str, Cohort] = Field(default_factory=dict, max_length=MAX_GRID)
    """Real data to test, by name."""
    simulations: dict[str, Simulation] = Field(default_factory=dict, max_length=MAX_GRID)
    """The paper's scenarios, by name."""
    null_distributions: NullDistributions | None = None
    """Simulate the norms' distributions under equal covariances."""
    calibration: dict[str, NullCheck] = Field(default_factory=dict, max_length=MAX_GRID)
    """Count rejections on data where the null is true, by name."""
    compare_with_paper: bool = False
    """Set the results beside the published ones; for configs that extend `paper`."""
    parts: dict[str, list[str]] = Field(default_factory=dict, max_length=MAX_GRID)
    """Names for lists of cohorts, simulations and checks, for use in `only`."""
    only: list[str] = Field(default_factory=list, max_length=MAX_GRID)
    """Run just these entries, parts or whole sections, as `--part` does."""
    quick: bool = False
    """Cut every count down, to try the workflow out, as `--quick` does."""
    sharding: Sharding = Sharding()
    """How work is cut into jobs."""
    services: Services = Services()
    """Where GDC and KEGG are, and how they are asked."""

    @model_validator(mode="after")
    def _names_resolve(self) -> Self:
        if not (entries := self.entries):
            raise ValueError("there is nothing to run: add a block under 'cohorts'")
        if any(not name.strip() for name in entries):
            raise ValueError("a cohort, simulation or calibration check has an empty name")
        for section in EXPERIMENTS:
            for name, entry in self.section(section).items():
                if (cohort := getattr(entry, "cohort", None)) is not None:
                    _require_known(cohort, list(self.cohorts), f"{section}.{name}.cohort")
        for part, members in self.parts.items():
            for member in members:
                _require_known(member, entries, f"parts.{part}")
        for name in self.only:
            _require_known(name, [*self.parts, *NAMED_SECTIONS, *entries], "the part")
        return self

    @property
    def entries(self) -> list[str]:
        return [name for section in ("cohorts", *EXPERIMENTS) for name in self.section(section)]

    def section(self, key: str) -> dict[str, Any]:
        """A section's entries by name. One that holds a single block lends it its own name."""
        held = getattr(self, key)
        return held if isinstance(held, dict) else {key: held} if held else {}

    def selects(self, section: str, name: str) -> bool:
        """Whether `only` leaves this entry in."""
        return not self.only or any(
            asked in (section, name) or name in self.parts.get(asked, ()) for asked in self.only
        )


EXPERIMENTS: dict[str, type[Experiment]] = {
    key: held
    for key, field in Config.model_fields.items()
    for held in get_args(field.annotation)
    if get_origin(held) is None and issubclass(held, Experiment)
}
NAMED_SECTIONS = [
    key
    for key in ("cohorts", *EXPERIMENTS)
    if get_origin(Config.model_fields[key].annotation) is dict
]


def _require_known(name: str, known: list[str], place: str) -> None:
    if name not in known:
        raise ValueError(f"{place} '{name}' is not in the config; {suggest(name, known)}")
