"""Threads share out the labellings. BLAS gets one, as its rounding depends on how many it has."""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from typing import Any

import numpy as np

from ract_lib.errors import InputError

_lock = threading.Lock()
_holders = 0
_threads_to_restore: list[int] = []


@cache
def _blas_libraries() -> list[Any]:
    """Scan once, since a scan takes as long as a small test. NumPy's BLAS is loaded by now."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas").lib_controllers


@contextmanager
def single_threaded_blas() -> Iterator[None]:
    """Hold NumPy's BLAS to one thread. Takes microseconds; may be nested, from any thread."""
    global _holders
    with _lock:
        if _holders == 0:
            _threads_to_restore[:] = [library.num_threads for library in _blas_libraries()]
        # Every holder sets it, because a BLAS built on OpenMP keeps one count for each thread.
        for library in _blas_libraries():
            library.set_num_threads(1)
        _holders += 1
    try:
        yield
    finally:
        with _lock:
            _holders -= 1
            if _holders == 0:
                for library, threads in zip(_blas_libraries(), _threads_to_restore, strict=True):
                    library.set_num_threads(threads)


def native_batch(multiplications: int) -> int:
    """Labellings for one call into C: whole vectors, and few enough that Ctrl-C is soon heard."""
    return max(16, 32 * min(2**27 // multiplications, 128))


def fill_in_batches(
    fill: Callable[[np.ndarray, np.ndarray], None],
    labels: np.ndarray,
    out: np.ndarray,
    batch: int,
    threads: int,
) -> np.ndarray:
    """Call `fill(labels, out)` on matching slices of at most `batch` rows, and return `out`."""
    if threads < 1:
        raise InputError(f"threads must be at least 1, not {threads}")
    batch = max(1, min(batch, -(-len(labels) // threads)))
    starts = range(0, len(labels), batch)

    def fill_from(start: int) -> None:
        fill(labels[start : start + batch], out[start : start + batch])

    if threads == 1 or len(starts) <= 1:
        for start in starts:
            fill_from(start)
    else:
        # A pool that outlived the call would hang in a forked child.
        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(fill_from, starts))
    return out
