"""Keys for experiments whose truth is known: simulations and calibration."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, PositiveInt, model_validator

from ract_lib.config.base import Block
from ract_lib.config.testing import GroupSize, Ks, Levels, Strengths, Testing
from ract_lib.stats.options import Adjustment

Scenario = Literal["S1", "S2", "S3", "S4"]
ColumnLength = Literal["block", "unit"]
Structure = Literal["iid", "low_rank_2", "low_rank_5", "off_diagonal", "ar"]
SMALL_BLOCK = 10  # the features that change in S3


def check_scenario(scenario: str, p: int, rank: int, tau2: float) -> None:
    """Refuse settings that give no positive definite matrices."""
    smallest_block = {"S1": p, "S2": p // 2, "S3": min(SMALL_BLOCK, p - SMALL_BLOCK)}.get(scenario)
    if tau2 < 0 or (scenario == "S4" and tau2 >= 1):
        raise ValueError(f"tau2={tau2} must be at least 0, and in S4, a correlation, below 1")
    if scenario == "S4" and p < 6:
        raise ValueError(f"S4 needs p of at least 6, not {p}")
    if smallest_block is not None and not 1 <= rank <= smallest_block:
        raise ValueError(f"rank={rank} does not fit the blocks of {scenario} at p={p}")


class Simulation(Testing):
    scenario: Scenario
    """S1 low rank, S2 one large block, S3 one small block, S4 off the diagonal."""
    tau2: Strengths
    """The sizes of the difference."""
    rank: PositiveInt = 2
    """The rank of each low-rank term. S4 has none."""
    column_length: ColumnLength = "block"
    """Low-rank columns have length sqrt(block size), or 1 as in the paper's text."""
    # YAML reads a bare `null` as None.
    hypothesis: Annotated[
        Literal["alternative", "null"], BeforeValidator(lambda given: given or "null")
    ] = "alternative"
    """Under `null`, both groups have the first group's covariance."""
    n1: GroupSize = 25
    """Samples in group 1."""
    n2: GroupSize = 25
    """Samples in group 2."""
    p: PositiveInt = 250
    """Features."""
    replicates: PositiveInt = 1000
    """Data sets for each tau2."""
    n_resamples: PositiveInt = 1000
    """Permutations for each data set."""
    single_ks: Ks | None = None
    """Also score these Ky-Fan norms alone."""

    @model_validator(mode="after")
    def _scenario_exists(self) -> Self:
        check_scenario(self.scenario, self.p, self.rank, max(self.tau2))
        if max(self.single_ks or [1]) > self.p:
            raise ValueError(f"single_ks cannot exceed p={self.p}")
        return self


class NullDistributions(Block):
    structures: list[Structure] = Field(
        ["iid", "low_rank_2", "low_rank_5", "off_diagonal", "ar"], min_length=1
    )
    """The covariance that both groups share."""
    ks: Ks = [1, 5, 10, 50]  # noqa: RUF012
    """The norms to record."""
    column_length: ColumnLength = "block"
    """As in a simulation."""
    n1: GroupSize = 500
    """Samples in group 1."""
    n2: GroupSize = 500
    """Samples in group 2."""
    p: int = Field(250, ge=6)
    """Features."""
    replicates: int = Field(1000, ge=3)
    """Data sets for each structure."""

    @model_validator(mode="after")
    def _ks_exist(self) -> Self:
        if max(self.ks) > self.p:
            raise ValueError(f"ks cannot exceed p={self.p}")
        return self


class NullCheck(Testing):
    cohort: str | None = None
    """Split one group of this cohort at random. Default: simulate."""
    level: str | None = None
    """The group that is split. Default: the largest."""
    distribution: Literal["gaussian", "t", "lognormal"] = "gaussian"
    """`gaussian` has AR(0.5) correlation; `lognormal` is its exponential; `t` has 5 degrees."""
    p: PositiveInt = 20
    """Simulated features."""
    covariate_effects: bool = False
    """Give the simulated groups different means, and different effects of age and sex."""
    unequal_variances: bool = False
    """Rescale each of group 2's features by 0.5 to 2; needs `matrix: correlation`."""
    n1: GroupSize = 20
    """Samples in group 1."""
    n2: GroupSize = 20
    """Samples in group 2."""
    adjustment: Adjustment = "blus"
    """Applied to each data set, within its two groups."""
    alphas: Levels = [0.005, 0.05]  # noqa: RUF012
    """The levels at which rejections are counted."""
    replicates: PositiveInt = 2000
    """Null data sets."""
    n_resamples: PositiveInt = 199
    """Permutations for each."""

    @model_validator(mode="after")
    def _null_is_true(self) -> Self:
        if self.unequal_variances and self.matrix != "correlation":
            raise ValueError("with unequal_variances the null is true only for matrix: correlation")
        if self.level is not None and self.cohort is None:
            raise ValueError("'level' names a group of a cohort; give 'cohort' too")
        return self
