"""Rough time and memory from a problem's size, to size shards and to ask a scheduler."""

from collections.abc import Iterable
from dataclasses import dataclass
from math import ceil

from ract_lib.stats.options import split_methods

_MULTIPLY_ADDS_PER_SECOND = 2e10  # what the kernel sustains on one AVX2 core
_INTERPRETER_MB = 700  # a cluster job holds Snakemake twice, and then pandas
_START_UP_MINUTES = 10
_SLOW_NODE = 4  # how much slower than the estimate a node may be


@dataclass(frozen=True)
class Cost:
    seconds: float = 0
    megabytes: float = 0

    def runtime(self, attempt: int) -> int:
        """Minutes to ask for; doubles with each retry."""
        return ceil(_START_UP_MINUTES + _SLOW_NODE * self.seconds / 60) * 2 ** (attempt - 1)

    def mem_mb(self, attempt: int) -> int:
        return ceil(_INTERPRETER_MB + self.megabytes) * 2 ** (attempt - 1)


def cost_of_test(
    methods: Iterable[str], n1: int, n2: int, p: int, n_resamples: int, matrix: str
) -> Cost:
    """One data set, with no early stop."""
    n = n1 + n2
    r = min(n, p)
    spectrum = min(n1, n2) * r**2 / 2 + 0.7 * r**3 + 30 * r**2
    gram = 2 * n * min(n, p**2 / 2)
    multiply_adds = {
        "ract": spectrum if matrix == "covariance" else 2 * spectrum + (n > p or n**2 * p),
        "sy": gram,
        "lc": gram,
        "clx": 0.8 * n * p**2,
        "hc": 1.6 * n * p**1.7,
    }
    members = {member for method in methods for member in split_methods(method)}
    per_labelling = sum(multiply_adds[member] + 200 * n for member in members)
    set_up = len(members) * (2e7 + 5 * n * p * r)
    floats = 12 * n * p + 6 * n_resamples * r + (gram if members & {"sy", "lc"} else 0)
    return Cost(
        (set_up + n_resamples * per_labelling) / _MULTIPLY_ADDS_PER_SECOND, 200 + 8e-6 * floats
    )


def cost_of_reading(file_bytes: int, gdc_projects: int) -> Cost:
    """Gzip hides a factor of about four, and a number parsed from text is held a few times."""
    return Cost(file_bytes / 2e6 + 60 * gdc_projects, 20e-6 * file_bytes + 1000 * gdc_projects)


def cost_of_report(studies: int) -> Cost:
    """Each study brings a few tables and figures."""
    return Cost(60 + 10 * studies, 500 + 20 * studies)
