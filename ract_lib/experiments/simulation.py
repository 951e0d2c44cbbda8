"""Power and Type I error on the paper's simulated scenarios."""

from collections.abc import Iterable
from typing import Annotated, Literal, Self

import numpy as np
import pandas as pd
from pydantic import BeforeValidator, Field, model_validator

from ract_lib.config import limits
from ract_lib.config.testing import GroupSize, Ks, Strengths, Testing
from ract_lib.experiments import rates
from ract_lib.experiments.base import Context, Cost, Experiment, Tables
from ract_lib.experiments.scenarios import (
    ColumnLength,
    Population,
    Scenario,
    check_scenario,
    populations,
)
from ract_lib.experiments.streams import stream
from ract_lib.stats.analysis import Comparison
from ract_lib.stats.decisions import decide
from ract_lib.stats.methods import cost_of_test

_PICTURE_FEATURES = 250


class Simulation(Experiment, Testing):
    rule = task = "simulate"
    tables = ("simulation_power", "simulation_power_by_k", "simulation_matrices")

    scenario: Scenario
    """S1 low rank, S2 one large block, S3 one small block, S4 off the diagonal."""
    tau2: Strengths
    """The sizes of the difference."""
    rank: int = Field(2, gt=0, le=1000)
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
    p: limits.Features = 250
    """Features."""
    replicates: limits.Replicates = 1000
    """Data sets for each tau2."""
    n_resamples: limits.Resamples = 1000
    """Permutations for each data set."""
    single_ks: Ks | None = None
    """Also score these Ky-Fan norms alone."""

    @model_validator(mode="after")
    def _scenario_exists(self) -> Self:
        limits.require_few_permutations(self.replicates, self.n_resamples)
        limits.require_small_data_set(self.n1, self.n2, self.p)
        check_scenario(self.scenario, self.p, self.rank, max(self.tau2))
        if max(self.single_ks or [1]) > self.p:
            raise ValueError(f"single_ks cannot exceed p={self.p}")
        return self

    def check(self, context: Context) -> None:
        self.require_sizes(self.methods, self.n1, self.n2, self.p)

    def cost(self, context: Context) -> Cost:
        each = cost_of_test(self.methods, self.n1, self.n2, self.p, self.n_resamples, self.matrix)
        return Cost(*each).times(len(self.tau2))

    def run(self, context: Context, units: Iterable[int]) -> pd.DataFrame:
        """Each replicate draws its own matrices, and uses the same draws at every tau2."""
        tally, options = rates.Tally("tau2"), self.options(self.n_resamples)
        for replicate in units:
            for tau2 in self.tau2:
                rng = stream(context.seed, "simulation", context.name, replicate)
                first, second = self._populations(tau2, rng)
                samples = first.sample(self.n1, rng), second.sample(self.n2, rng)
                comparison, ks = Comparison(*samples, options, rng), self.single_ks or ()
                tally.add([tau2], decide(comparison, self.methods, context.alpha, ks=ks))
        return tally.table()

    def pool(self, context: Context, shards: list[pd.DataFrame]) -> Tables:
        about: dict[str, object] = {"simulation": context.name, "scenario": self.scenario}
        about |= {"rank": None if self.scenario == "S4" else self.rank}
        about |= self.model_dump(include={"hypothesis", "n1", "n2", "p"})
        found = *rates.split_components(rates.pool(shards)), self._picture(context)
        return {
            name: rates.labelled(table, about, simulated=True).astype({"rank": "Int64"})
            for name, table in zip(self.tables, found, strict=True)
        }

    def _picture(self, context: Context) -> pd.DataFrame:
        """The first replicate's covariances at the largest tau2, a matrix row in each table row."""
        tau2 = max(self.tau2)
        pair = self._populations(tau2, stream(context.seed, "simulation", context.name, 0))
        shown = slice(None, None, -(-self.p // _PICTURE_FEATURES))
        rows = [
            (tau2, group, at, row.astype(np.float32))
            for group, population in enumerate(pair if self.hypothesis != "null" else (), start=1)
            for at, row in enumerate(
                Population(population.noise[shown], population.loadings[shown]).covariance
            )
        ]
        return pd.DataFrame(rows, columns=["tau2", "group", "row", "values"])

    def _populations(self, tau2: float, rng: np.random.Generator) -> tuple[Population, Population]:
        first, second = populations(self.scenario, tau2, self.p, self.rank, self.column_length, rng)
        return first, (first if self.hypothesis == "null" else second)
