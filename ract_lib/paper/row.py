"""One line of the comparison."""

from dataclasses import dataclass
from math import isnan, nan
from typing import Any, Literal

from ract_lib.paper.rerun import Estimate


@dataclass(frozen=True)
class Row:
    section: str
    kind: Literal["number", "claim"]
    item: str
    published: str
    rerun: str
    rerun_value: float
    mc_error: float
    verdict: Literal["agrees", "differs", "not run", "not comparable"]
    cause: str
    simulated: bool
    published_value: float = nan
    cohort: str | None = None
    size: int | None = None
    cutoff: float = nan


def judged(
    found: Estimate,
    agrees: bool | None,
    cause: str,
    *,
    shown: str,
    stand_in: bool = False,
    simulated: bool = False,
    **fields: Any,
) -> Row:
    """`agrees` is None where the two values do not measure the same thing."""
    if isnan(found.value):
        fields |= {"verdict": "not run", "cause": "", "rerun": ""}
    elif stand_in or agrees is None:
        cause = "Simulated data stand in for the paper's." if stand_in else cause
        fields |= {"verdict": "not comparable", "cause": cause}
    else:
        fields |= {"verdict": "agrees", "cause": ""} if agrees else {"verdict": "differs"}
    fields = {"rerun": shown, "cause": cause} | fields
    return Row(
        rerun_value=found.value, mc_error=found.error, simulated=simulated or stand_in, **fields
    )


def describe(name: str, published: dict[str, Any]) -> str:
    """`s2_rank5` as "S2, rank 5"; a cohort by the paper's label."""
    if name in published["cohorts"]:
        return str(published["cohorts"][name]["label"])
    return name.removeprefix("null_").capitalize().replace("_rank", ", rank ")
