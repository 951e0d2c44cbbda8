"""How the null distribution of a Ky-Fan norm depends on the covariance (Web Appendix C.1)."""

from collections.abc import Iterable
from typing import Literal, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from ract_lib.config import limits
from ract_lib.config.testing import GroupSize, Ks
from ract_lib.experiments.base import Context, Cost, Experiment, Tables
from ract_lib.experiments.scenarios import ColumnLength, Scenario, populations
from ract_lib.experiments.streams import stream
from ract_lib.stats.theory import null_ky_fan

Structure = Literal["iid", "low_rank_2", "low_rank_5", "off_diagonal", "ar"]
_TAU2 = 0.5
_AUTOCORRELATION = 0.8


class NullDistributions(Experiment):
    rule, task = "draw_null_norms", "draw null distributions"
    tables = ("null_distributions", "null_shapes")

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
    p: int = Field(250, ge=6, le=10_000)  # it builds the p by p matrix
    """Features."""
    replicates: int = Field(1000, ge=3, le=limits.MAX_REPLICATES)
    """Data sets for each structure."""

    @model_validator(mode="after")
    def _can_be_drawn(self) -> Self:
        limits.require_small_data_set(self.n1, self.n2, self.p)
        draws = self.replicates * len(self.structures) * len(self.ks)
        limits.require_at_most(
            limits.MAX_SIMULATED_VALUES, "replicates times structures times ks", draws
        )
        if max(self.ks) > self.p:
            raise ValueError(f"ks cannot exceed p={self.p}")
        return self

    def cost(self, context: Context) -> Cost:
        cells = (self.n1 + self.n2 + self.p) * self.p
        return Cost(len(self.structures) * cells * (2e-8 + 1e-10 * self.p), 5e-5 * cells)

    def run(self, context: Context, units: Iterable[int]) -> pd.DataFrame:
        variances = {
            structure: np.linalg.eigvalsh(self._covariance(structure, context.seed))
            for structure in self.structures
        }
        rows = []
        for replicate in units:
            for structure, eigenvalues in variances.items():
                rng = stream(context.seed, "null_distributions", structure, replicate)
                norms = null_ky_fan(eigenvalues, self.n1, self.n2, rng)
                rows += [(structure, k, replicate, norms[k - 1]) for k in self.ks]
        return pd.DataFrame(rows, columns=["structure", "k", "replicate", "ky_fan"])

    def pool(self, context: Context, shards: list[pd.DataFrame]) -> Tables:
        draws = pd.concat(shards, ignore_index=True)
        norms = draws.groupby(["structure", "k"], sort=False)["ky_fan"]
        draws["standardised"] = (draws["ky_fan"] - norms.transform("mean")) / norms.transform("std")
        shapes = norms.agg(
            replicates="size",
            mean="mean",
            sd="std",
            skewness="skew",
            excess_kurtosis=pd.Series.kurt,
        )
        return {
            "null_distributions": draws.assign(simulated=True),
            "null_shapes": shapes.reset_index().assign(simulated=True),
        }

    def _covariance(self, structure: Structure, seed: int) -> np.ndarray:
        """One matrix for all replicates."""
        position = np.arange(self.p)
        if structure == "iid":
            return np.eye(self.p)
        if structure == "ar":
            return _AUTOCORRELATION ** np.abs(position[:, None] - position)
        scenario: Scenario = "S4" if structure == "off_diagonal" else "S1"
        rank, rng = (
            5 if structure == "low_rank_5" else 2,
            stream(seed, "null_distributions", structure),
        )
        return populations(scenario, _TAU2, self.p, rank, self.column_length, rng)[0].covariance
