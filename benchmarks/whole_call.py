"""Whole calls of the library at 1,000 permutations, beside other ways to run the same test.

    python -m benchmarks.whole_call [numpy] [r] [comparators] [threads] [growth]

numpy        ract_test against batched NumPy, for covariance and correlation
r            ract_test against the R package RACT, if R can load it
comparators  SY, LC, CLX and HC against a NumPy loop over permutations
threads      two threads against one, by the wall clock: needs two idle cores
growth       time and peak memory at ten times the n, p or permutations, and at p = 20,000
"""

import os
import shutil
import subprocess
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks import baselines
from benchmarks.timing import (
    PERMUTATIONS,
    SHAPES,
    Shape,
    best_seconds,
    describe,
    in_new_process,
    peak_megabytes,
    print_header,
    print_row,
    run_parts,
    simulated_groups,
)
from ract_lib import covariance_test, ract_test

SETTINGS = {"n_resamples": PERMUTATIONS, "rng": 1}

R_PROGRAM = f"""
groups <- lapply(commandArgs(TRUE), function(path) t(as.matrix(read.table(path))))
took <- system.time(RACT::RACT(groups[[1]], groups[[2]], n_perm = {PERMUTATIONS}, min_P = TRUE))
cat(took[["user.self"]] + took[["sys.self"]])
"""


def against_numpy() -> None:
    print_header("ract_test", "n1 + n2, p", "Matrix", "ract_test", "Batched NumPy", "Ratio")
    for matrix in ("covariance", "correlation"):
        for shape in SHAPES:
            groups = simulated_groups(shape)
            ours, theirs = best_seconds(
                partial(ract_test, *groups, matrix=matrix, **SETTINGS),
                partial(baselines.batched_ract, *groups, matrix, PERMUTATIONS),
            )
            print_row(describe(shape), matrix, *_compared(ours, theirs))


def against_r() -> None:
    if not shutil.which("Rscript") or _rscript("library(RACT)").returncode:
        print("\nThe R package RACT is not installed, so it is not timed.")
        return
    blas = _rscript("cat(extSoftVersion()['BLAS'])").stdout
    print_header(
        f"The R package, on {Path(blas).resolve()}", "n1 + n2, p", "ract_test", "R", "Ratio"
    )
    for shape in SHAPES:
        groups = simulated_groups(shape)
        with tempfile.TemporaryDirectory() as folder:
            paths = [Path(folder, name) for name in ("x1.txt", "x2.txt")]
            for path, group in zip(paths, groups, strict=True):
                np.savetxt(path, group)
            finished = _rscript(R_PROGRAM, *paths)
        if finished.returncode:
            raise RuntimeError(finished.stderr)
        (ours,) = best_seconds(partial(ract_test, *groups, **SETTINGS))
        print_row(describe(shape), *_compared(ours, float(finished.stdout)))


def comparators() -> None:
    print_header("Comparators", "n1 + n2, p", "Method", "covariance_test", "NumPy loop", "Ratio")
    for shape in SHAPES[1:3]:
        groups = simulated_groups(shape)
        for method in baselines.STATISTICS:
            ours, theirs = best_seconds(
                partial(covariance_test, *groups, method, **SETTINGS),
                partial(baselines.permutation_loop, *groups, method, PERMUTATIONS),
            )
            print_row(describe(shape), method.upper(), *_compared(ours, theirs))


def threads() -> None:
    print_header("Two threads against one", "n1 + n2, p", "1,000 permutations", "9,999")
    for shape in SHAPES:
        gains = []
        for count in (PERMUTATIONS, 9999):
            call = partial(ract_test, *simulated_groups(shape), n_resamples=count, rng=1)
            one, two = best_seconds(call, partial(call, threads=2), clock=time.perf_counter)
            gains.append(f"{one / two:.2f}x")
        print_row(describe(shape), *gains)


def growth() -> None:
    columns = "n1 + n2, p", "Matrix", "Permutations", "Time", "Against the first", "Peak memory"
    print_header("Growth (memory is that of a whole new process)", *columns)
    first = None
    for shape, matrix, count in [
        ((40, 40, 72), "covariance", PERMUTATIONS),
        ((400, 400, 72), "covariance", PERMUTATIONS),
        ((40, 40, 720), "covariance", PERMUTATIONS),
        ((40, 40, 72), "covariance", 10 * PERMUTATIONS),
        ((50, 50, 20_000), "covariance", PERMUTATIONS),
        ((50, 50, 20_000), "correlation", PERMUTATIONS),
    ]:
        seconds, peak = in_new_process(_time_and_memory, shape, matrix, count)
        first = first or seconds
        cost = _milliseconds(seconds), f"{seconds / first:.1f}x", f"{peak:.0f} MB"
        print_row(describe(shape), matrix, f"{count:,}", *cost)


def _time_and_memory(shape: Shape, matrix: str, count: int) -> tuple[float, float]:
    call = partial(ract_test, *simulated_groups(shape), matrix=matrix, n_resamples=count, rng=1)
    return best_seconds(call, rounds=2)[0], peak_megabytes()


def _rscript(program: str, *arguments: Path) -> subprocess.CompletedProcess[str]:
    command = ["Rscript", "-e", program, *map(str, arguments)]
    one_thread = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    return subprocess.run(command, capture_output=True, text=True, env=one_thread)


def _compared(ours: float, theirs: float) -> tuple[str, str, str]:
    return _milliseconds(ours), _milliseconds(theirs), f"{theirs / ours:.1f}x"


def _milliseconds(seconds: float) -> str:
    return f"{1000 * seconds:,.{1 if seconds < 0.1 else 0}f} ms"


if __name__ == "__main__":
    run_parts(
        __doc__,
        {
            "numpy": against_numpy,
            "r": against_r,
            "comparators": comparators,
            "threads": threads,
            "growth": growth,
        },
    )
