"""The compiled kernel alone, without the set-up and the p-values of a whole call.

    python -m benchmarks.kernel [flops] [sweep] [entrywise] [serial] [threads]

flops      useful arithmetic each second, as a share of this core's float32 matrix product
sweep      the kernel against LAPACK for matrices of 10 to 1,500 rows
entrywise  CLX, with and without a threshold, and HC, for each labelling
serial     the share of a whole call that threads cannot divide, by CPU time
threads    two threads against one, by the wall clock: needs two idle cores
"""

import time
from collections.abc import Callable
from functools import partial
from typing import Any
from unittest.mock import patch

import numpy as np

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
from ract_lib import ract_test
from ract_lib.stats.kernel import Entrywise, Spectra, random_labellings
from ract_lib.stats.kernel.parallel import fill_in_batches

COUNT = 10  # Singular values kept; it hardly changes the time.


def flops() -> None:
    """Counts the scatter (m r^2) and the tridiagonalisation (4 r^3 / 3), and nothing for QL."""
    print_header("Arithmetic", "n1 + n2, p", "Each labelling", "GFLOP/s", "float32 matmul", "Share")
    left, right = np.ones((2, 768, 768), np.float32)
    for shape in SHAPES:
        n1, n2, p = shape
        rows, labels = _data(shape, 256)
        spectra = Spectra(rows, n1, backend="compiled")
        seconds, product = best_seconds(
            partial(spectra.singular_values, labels, COUNT), partial(np.matmul, left, right)
        )
        seconds /= len(labels)
        r = min(n1 + n2 - 1, p)
        rate, peak = (n1 * r**2 + 4 * r**3 / 3) / seconds / 1e9, 2 * 768**3 / product / 1e9
        rates = f"{rate:.0f}", f"{peak:.0f}", f"{rate / peak:.0%}"
        print_row(describe(shape), _microseconds(seconds), *rates)


def sweep() -> None:
    print_header("Matrix size r", "n1 + n2, p", "r", "Kernel", "LAPACK path", "Ratio")
    wide = [(r // 2, r // 2 + 1, r + 100) for r in (10, 30, 100, 200, 300, 500, 700, 1000, 1500)]
    tall = [(530, 570, p) for p in (5, 20, 50, 150, 500)]
    for shape in wide + tall:
        n1, n2, p = shape
        r = min(n1 + n2 - 1, p)
        rows, labels = _data(shape, 256 if r <= 100 else 32 if r <= 500 else 16)
        few = labels[: len(labels) // 8]
        compiled, lapack = best_seconds(
            partial(Spectra(rows, n1, backend="compiled").singular_values, labels, 5),
            partial(Spectra(rows, n1, backend="numpy").singular_values, few, 5),
            rounds=2 if r <= 500 else 1,
        )
        compiled, lapack = compiled / len(labels), lapack / len(few)
        times = _microseconds(compiled), _microseconds(lapack)
        print_row(describe(shape), f"{r:,}", *times, f"{lapack / compiled:.1f}x")


def entrywise() -> None:
    print_header("Each labelling", "n1 + n2, p", "CLX", "CLX, threshold at the median", "HC")
    for shape in [*SHAPES, (12, 38, 250)]:
        rows, labels = _data(shape, 256)
        entries = Entrywise(rows, shape[0], backend="compiled")
        times = best_seconds(
            partial(entries.clx, labels),
            partial(entries.clx, labels, threshold=np.median(entries.clx(labels))),
            partial(entries.superdiagonals, labels, int(shape[2] ** 0.7) + 1),
            rounds=2,
        )
        print_row(describe(shape), *(_microseconds(seconds / len(labels)) for seconds in times))


def serial() -> None:
    print_header("9,999 permutations", "n1 + n2, p", "On one thread only", "Two threads at best")
    for shape in SHAPES:
        call = partial(ract_test, *simulated_groups(shape), n_resamples=9999, rng=1)
        whole, divided = np.array([_whole_and_divided_seconds(call) for _ in range(15)]).T
        alone = (whole - divided).min()
        share = alone / (alone + divided.min())
        print_row(describe(shape), f"{share:.0%}", f"{2 / (1 + share):.2f}x")


def _whole_and_divided_seconds(call: Callable[[], object]) -> tuple[float, float]:
    divided = []

    def timed(*arguments: Any) -> np.ndarray:
        start = time.process_time()
        out = fill_in_batches(*arguments)
        divided.append(time.process_time() - start)
        return out

    with patch("ract_lib.stats.kernel.spectra.fill_in_batches", timed):
        start = time.process_time()
        call()
        return time.process_time() - start, sum(divided)


def threads() -> None:
    print_header("Two threads against one", "n1 + n2, p", "1,000 labellings")
    for shape in SHAPES:
        rows, labels = _data(shape, PERMUTATIONS)
        call = partial(Spectra(rows, shape[0], backend="compiled").singular_values, labels, COUNT)
        one, two = best_seconds(call, partial(call, threads=2), clock=time.perf_counter)
        print_row(describe(shape), f"{one / two:.2f}x")


def _data(shape: Shape, count: int) -> tuple[np.ndarray, np.ndarray]:
    return np.vstack(simulated_groups(shape)), random_labellings(1, *shape[:2], 0, count)


def _microseconds(seconds: float) -> str:
    return f"{1e6 * seconds:,.{1 if seconds < 1e-4 else 0}f} µs"


if __name__ == "__main__":
    run_parts(__doc__, {part.__name__: part for part in (flops, sweep, entrywise, serial, threads)})
