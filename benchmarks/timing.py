"""What the benchmarks share: their data, timers and the table that they print.

pandas and the readers are imported only where used, or they would count in a test's peak memory.
"""

import argparse
import multiprocessing
import platform
import resource
import sys
import time
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ract_lib.stats.kernel import instruction_set, single_threaded_blas

if TYPE_CHECKING:
    import pandas as pd

    from ract_lib.cohorts import PreparedCohort
    from ract_lib.config import Cohort
    from ract_lib.config.services import Services

Shape = tuple[int, int, int]  # n1, n2, p

SHAPES: list[Shape] = [(15, 15, 72), (40, 40, 72), (25, 25, 250), (553, 600, 72)]
PERMUTATIONS = 1000


def simulated_groups(shape: Shape) -> tuple[np.ndarray, np.ndarray]:
    """Gaussian noise and five common factors, the same in both groups."""
    n1, n2, p = shape
    rng = np.random.default_rng(0)
    rows = rng.normal(size=(n1 + n2, p))
    rows += rng.normal(size=(n1 + n2, 5)) @ rng.normal(scale=0.4, size=(5, p))
    return rows[:n1], rows[n1:]


def read_lung(folder: Path) -> tuple["pd.DataFrame", "pd.DataFrame"]:
    """Log counts of hsa05223 and their sheet: one non-FFPE sample of each type for each patient."""
    import pandas as pd

    sheet = pd.read_csv(folder / "samples.tsv", sep="\t", index_col=0).dropna(subset="age")
    sheet = sheet[sheet["preservation_method"] != "FFPE"].drop_duplicates(
        ["case_id", "sample_type"]
    )
    counts = pd.read_csv(folder / "counts_hsa05223.tsv", sep="\t", index_col=0)
    return np.log2(1 + counts[sheet.index].T), sheet


def is_lusc_tumour(sheet: "pd.DataFrame") -> "pd.Series":
    return (sheet["group"] == "LUSC") & (sheet["sample_type"] == "Primary Tumor")


def prepared_cohort(settings: "Cohort", services: "Services") -> "PreparedCohort":
    from ract_lib.cohorts import obtain_inputs, obtain_sets, prepare

    sets = obtain_sets(settings.gene_set, services)
    return prepare(settings, obtain_inputs(settings, services), sets, matrix=settings.matrix)


def best_seconds(
    *calls: Callable[[], object], rounds: int = 5, clock: Callable[[], float] = time.process_time
) -> list[float]:
    """The least time of each call, with BLAS on one thread; CPU time unless another clock is given.

    The calls take turns, so that a busy spell of the machine does not fall on one alone. Within a
    turn a quick call is repeated for a fifth of a second.
    """
    best = [np.inf] * len(calls)
    with single_threaded_blas():
        for _ in range(rounds):
            for position, call in enumerate(calls):
                turn_ends = clock() + 0.2
                while (start := clock()) < turn_ends:
                    call()
                    best[position] = min(best[position], clock() - start)
    return best


def in_new_process(function: Callable[..., Any], *arguments: Any) -> Any:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def peak_megabytes() -> float:
    """This process's greatest resident memory so far."""
    if sys.platform == "darwin":
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    # On Linux, getrusage would start from the peak of the parent.
    status = dict(line.split(":", 1) for line in Path("/proc/self/status").read_text().splitlines())
    return int(status["VmHWM"].split()[0]) * 1024 / 1e6


def describe(shape: Shape) -> str:
    return "{:,} + {:,}, {:,}".format(*shape)


def print_machine() -> None:
    print(f"Simulated data; {platform.machine()}, {instruction_set()}, NumPy {np.__version__}")


def print_header(title: str, *columns: str) -> None:
    print(f"\n{title}\n")
    print_row(*columns)
    print_row(*["---"] * len(columns))


def print_row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def print_rates(labels: Iterable[object], rates: Iterable[float]) -> None:
    print_row(*labels, *(f"{rate:.3f}" for rate in rates))


def argument_parser(description: str | None, *required: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        description=description, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    for name in required:
        parser.add_argument(name)
    return parser


def run_parts(description: str | None, parts: dict[str, Callable[[], None]]) -> None:
    """Run the parts that are named on the command line, or all."""
    names = sys.argv[1:] or list(parts)
    if not set(names) <= set(parts):
        sys.exit(description)
    print_machine()
    for name in names:
        parts[name]()
