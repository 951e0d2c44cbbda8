"""This checkout's speed as a multiple of another's, with the two taking turns.

    python -m benchmarks.against_release FOLDER [small] [large] [cohort] [CONFIG.yaml ...]

FOLDER  the other checkout, built with `python setup.py build_ext --inplace`
small   the kernel alone and whole calls, at the paper's shapes
large   the kernel alone at ranks 500 to 2,000; takes some minutes
cohort  `ract run` on two cores, of one small example: medians of seven
CONFIG  the same once, of that config
"""

import compileall
import importlib
import logging
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from inspect import signature
from pathlib import Path
from types import ModuleType

import numpy as np
import yaml

from benchmarks.timing import (
    PERMUTATIONS,
    SHAPES,
    Shape,
    best_seconds,
    describe,
    print_header,
    print_row,
    run_parts,
    simulated_groups,
)
from ract_lib.bundle import ROOT

EXAMPLE = ROOT / "workflow/resources/examples/dti_two_site"
LARGE = [(250, 250, 500), (500, 500, 1000), (750, 750, 1500), (1000, 1000, 2000)]


class Checkout:
    """One copy of the library, which imports find only while it is in use."""

    def __init__(self, folder: Path):
        self._folder, self._modules = folder.resolve(), dict[str, ModuleType]()
        with self.in_use():
            kernel = importlib.import_module("ract_lib.stats.kernel")
        is_own = Path(str(kernel.__file__)).is_relative_to(self._folder)
        if not is_own or not kernel.instruction_sets():
            sys.exit(f"{folder} is not a checkout with a built kernel")

    @contextmanager
    def in_use(self) -> Iterator[None]:
        others = _exchange_modules(self._modules)
        sys.path.insert(0, str(self._folder))
        try:
            yield
        finally:
            sys.path.pop(0)
            self._modules = _exchange_modules(others)

    def run(self, config: Path) -> tuple[float, float]:
        """Seconds of CPU and of the wall clock."""
        compileall.compile_dir(self._folder / "ract_lib", quiet=1)  # as an install does
        with tempfile.TemporaryDirectory() as out:
            command = [sys.executable, "-m", "ract_lib", "run", config, "--out", out, "--cores=2"]
            environment = os.environ | {"PYTHONPATH": str(self._folder)}
            before = os.times()
            subprocess.run(command, cwd=out, env=environment, check=True, capture_output=True)
            *_, user, system, wall = np.subtract(os.times(), before)
        return user + system, wall


def small(checkouts: list[Checkout]) -> None:
    print_header("Paper's shapes", "n1 + n2, p", "Matrix", "Work", "This", "Other", "Speed")
    for matrix in ("covariance", "correlation"):
        for shape in SHAPES:
            for work, prepare, count in [
                ("kernel", _kernel, PERMUTATIONS),
                ("whole call", _whole_call, PERMUTATIONS),
                ("whole call", _whole_call, 9999),
            ]:
                times = _timed(checkouts, partial(prepare, shape, matrix, count), rounds=5)
                print_row(describe(shape), matrix, f"{work}, {count:,}", *_compared(*times))


def large(checkouts: list[Checkout]) -> None:
    print_header("Each labelling", "n1 + n2, p", "Matrix", "This", "Other", "Speed")
    for matrix in ("covariance", "correlation"):
        for shape in LARGE:
            times = _timed(checkouts, partial(_kernel, shape, matrix, 16), rounds=2)
            print_row(describe(shape), matrix, *_compared(*(each / 16 for each in times)))


def small_cohort(checkouts: list[Checkout]) -> None:
    cohort = {
        "features": {"path": str(EXAMPLE / "md.csv")},
        "samples": {"path": str(EXAMPLE / "participants.csv")},
        "group": {"column": "site"},
        "covariates": "age + sex",
    }
    with tempfile.TemporaryDirectory() as folder:
        (config := Path(folder, "cohort.yaml")).write_text(yaml.dump({"cohorts": {"md": cohort}}))
        whole_run(checkouts, config, rounds=7)


def whole_run(checkouts: list[Checkout], config: Path, rounds: int = 1) -> None:
    print_header(config.name, "Clock", "This", "Other", "Speed")
    turns = [[checkout.run(config.resolve()) for checkout in checkouts] for _ in range(rounds)]
    times = np.median(turns, axis=0)
    for clock, this, other in zip(("CPU", "wall"), *times, strict=True):
        print_row(clock, f"{this:.1f} s", f"{other:.1f} s", f"{other / this:.2f}x")


def _kernel(shape: Shape, matrix: str, count: int) -> Callable[[], object]:
    kernel = importlib.import_module("ract_lib.stats.kernel")
    as_tests_do = dict.fromkeys({"may_share"} & {*signature(kernel.Spectra).parameters}, True)
    spectra = kernel.Spectra(np.vstack(simulated_groups(shape)), shape[0], matrix, **as_tests_do)
    return partial(spectra.singular_values, kernel.random_labellings(1, *shape[:2], 0, count), 10)


def _whole_call(shape: Shape, matrix: str, count: int) -> Callable[[], object]:
    test = importlib.import_module("ract_lib").ract_test
    return partial(test, *simulated_groups(shape), matrix=matrix, n_resamples=count, rng=1)


def _timed(
    checkouts: list[Checkout], prepare: Callable[[], Callable[[], object]], rounds: int
) -> list[float]:
    calls, best = {}, dict.fromkeys(checkouts, np.inf)
    for checkout in checkouts * rounds:
        with checkout.in_use():
            if checkout not in calls:
                calls[checkout] = prepare()
            best[checkout] = min(best[checkout], *best_seconds(calls[checkout], rounds=1))
    return list(best.values())


def _exchange_modules(modules: dict[str, ModuleType]) -> dict[str, ModuleType]:
    names = [name for name in sys.modules if name.partition(".")[0] == "ract_lib"]
    previous = {name: sys.modules.pop(name) for name in names}
    sys.modules.update(modules)
    return previous


def _compared(this: float, other: float) -> tuple[str, str, str]:
    return f"{1000 * this:.2f} ms", f"{1000 * other:.2f} ms", f"{other / this:.2f}x"


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    logging.disable()  # The smallest groups earn a warning for correlations.
    both = [Checkout(ROOT), Checkout(Path(sys.argv.pop(1)))]
    configs = [name for name in sys.argv if name.endswith(".yaml")]
    runs = {name: partial(whole_run, both, Path(name)) for name in configs}
    parts = {"small": small, "large": large, "cohort": small_cohort}
    run_parts(__doc__, {name: partial(part, both) for name, part in parts.items()} | runs)
