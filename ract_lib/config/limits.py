"""Limits on what a config may ask for. They lie above real use, and docs/limits.md lists them."""

from typing import Annotated

from pydantic import Field

from ract_lib.errors import InputError

MAX_RESAMPLES = 10**7
MAX_REPLICATES = 10**8
MAX_PERMUTATIONS = 10**10  # replicates times resamples
MAX_GROUP_SIZE = 100_000
MAX_FEATURES = 100_000  # simulated
MAX_SIMULATED_VALUES = 10**8  # in one data set, matrix or table
MAX_GRID = 1000  # values of one key, or entries of one section
MAX_JOBS = 100_000  # of one experiment
MAX_THREADS = 1024
MAX_CORE_YEARS = 10
MAX_GIGABYTES = 256
_SECONDS_PER_YEAR = 365.25 * 86_400

Resamples = Annotated[int, Field(gt=0, le=MAX_RESAMPLES)]
Replicates = Annotated[int, Field(gt=0, le=MAX_REPLICATES)]
Features = Annotated[int, Field(gt=0, le=MAX_FEATURES)]


def require_at_most(limit: int, what: str, count: int) -> None:
    if count > limit:
        raise InputError(f"{what} is {count:,}; the limit is {limit:,}")


def require_few_permutations(replicates: int, n_resamples: int) -> None:
    require_at_most(MAX_PERMUTATIONS, "replicates times n_resamples", replicates * n_resamples)


def require_small_data_set(n1: int, n2: int, p: int) -> None:
    require_at_most(MAX_SIMULATED_VALUES, "(n1 + n2) times p", (n1 + n2) * p)


def require_feasible(seconds: float, megabytes: float) -> None:
    """Refuse settings that are each in bounds, but together beyond any machine."""
    for needed, limit, unit in (
        (megabytes / 1000, MAX_GIGABYTES, "GB of memory"),
        (seconds / _SECONDS_PER_YEAR, MAX_CORE_YEARS, "years on one core"),
    ):
        if needed > limit:
            raise InputError(
                f"this would take about {needed:,.0f} {unit}; the limit is {limit:,}. Ask for "
                "fewer permutations (n_resamples, whose default grows as alpha falls), "
                "replicates, samples or features"
            )
