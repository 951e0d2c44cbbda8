"""Look values up in a run's tables, any of which may be absent."""

from dataclasses import dataclass
from math import nan
from typing import Any

import numpy as np
import pandas as pd

from ract_lib.config import Config
from ract_lib.records import where

TOP_GENES = 10


@dataclass(frozen=True)
class Estimate:
    value: float = nan  # NaN: not run
    error: float = nan  # the Monte Carlo standard error, if there is one


@dataclass(frozen=True)
class Rerun:
    tables: dict[str, pd.DataFrame]
    config: Config

    def rows(self, table: str, **wanted: Any) -> pd.DataFrame:
        return where(self.tables.get(table, pd.DataFrame()), **wanted)

    def value(self, table: str, column: str, **wanted: Any) -> float:
        found = self.rows(table, **wanted)
        return float(found[column].iloc[0]) if len(found) else nan

    def is_stand_in(self, name: str) -> bool:
        """Whether simulated data take the place of one of the paper's cohorts."""
        return name in self.config.cohorts and self.config.cohorts[name].simulated

    def ract_rows(self, cohort: str, size: int, cutoff: float) -> pd.DataFrame:
        """RACT's power and mean K at one size and cutoff."""
        rates = self.rows("power", method="ract", hypothesis="alternative")
        return where(rates, cohort=cohort, size=size, cutoff=cutoff)

    def share(self, cohort: str, components: int) -> float:
        return self.value("spectrum", "cumulative_share", cohort=cohort, component=components)

    def top_genes(self, cohort: str) -> list[str]:
        """The features that load most on the difference's first singular vector."""
        found = self.rows("loadings", cohort=cohort, component=1)
        return found["feature"].head(TOP_GENES).tolist() if len(found) else []


def first_rate(rows: pd.DataFrame) -> Estimate:
    return Estimate(rows["power"].iloc[0], rate_error(rows.iloc[0])) if len(rows) else Estimate()


def rate_error(rows: Any) -> Any:
    return np.sqrt(rows["power"] * (1 - rows["power"]) / rows["replicates"])
