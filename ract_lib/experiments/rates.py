"""Count rejections in shards, and turn the shards' counts into rates."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from ract_lib.stats.decisions import Decision

_COUNTS = ["replicates", "rejections", "sum_k", "sum_k_squared"]


class Tally:
    """Counts by setting. They are whole numbers, so any sharding adds up to the same."""

    def __init__(self, *settings: str):
        self._columns = [*settings, "method", "cutoff", "component", *_COUNTS]
        self._counts: dict[tuple[Any, ...], list[int]] = defaultdict(lambda: [0] * len(_COUNTS))

    def add(self, setting: Sequence[Any], decisions: Iterable[Decision]) -> None:
        for decision in decisions:
            counts = self._counts[*setting, decision.method, decision.cutoff, decision.component]
            counts[0] += 1
            counts[1] += decision.rejected
            counts[2] += decision.largest_k or 0
            counts[3] += (decision.largest_k or 0) ** 2

    def table(self) -> pd.DataFrame:
        rows = [(*key, *counts) for key, counts in self._counts.items()]
        table = pd.DataFrame(rows, columns=self._columns)
        return table.astype({"cutoff": float, "component": "Int64"} | dict.fromkeys(_COUNTS, int))


def pool(shards: Sequence[pd.DataFrame], rate: str = "power") -> pd.DataFrame:
    """Add up the shards' counts; give each setting's `rate`, its 95% interval and its mean K."""
    counts = pd.concat(shards, ignore_index=True)
    settings = [column for column in counts.columns if column not in _COUNTS]
    table = counts.groupby(settings, sort=False, dropna=False)[_COUNTS].sum().reset_index()
    table[rate] = table["rejections"] / table["replicates"]
    intervals = [*map(wilson, table["rejections"], table["replicates"])]
    table[["ci_low", "ci_high"]] = np.reshape(intervals, (-1, 2))
    sum_k = table.pop("sum_k")
    table["mean_k"] = sum_k.where(sum_k > 0) / table["replicates"]
    variance = table.pop("sum_k_squared") / table["replicates"] - table["mean_k"] ** 2
    table["mean_k_error"] = np.sqrt(variance.clip(lower=0) / table["replicates"])
    return table


def split_components(rates: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The rates of whole methods, and those of single Ky-Fan norms and superdiagonals."""
    single = rates["component"].notna()
    return (
        rates[~single].drop(columns="component"),
        rates[single].drop(columns=["cutoff", "mean_k", "mean_k_error"]),
    )


def labelled(table: pd.DataFrame, about: Mapping[str, object], simulated: bool) -> pd.DataFrame:
    """The table between columns that say whose it is and whether its data are simulated."""
    return table.assign(**about, simulated=simulated)[[*about, *table.columns, "simulated"]]


@cache
def wilson(successes: int, trials: int) -> tuple[float, float]:
    """Wilson's 95% score interval."""
    from scipy.stats import binomtest  # slow to import, and no shard needs it

    low, high = binomtest(successes, trials).proportion_ci(method="wilson")
    return low, high
