"""Threads share out the labellings. BLAS gets one, as its rounding depends on how many it has."""

import threading
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from math import ceil
from typing import Any

import numpy as np

from ract_lib.stats.options import require_count

_LANES = 16  # Of the widest vector.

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
    return max(_LANES, 2 * _LANES * min(2**27 // multiplications, 128))


def fill_in_batches(
    fill: Callable[[np.ndarray, np.ndarray], None],
    labels: np.ndarray,
    out: np.ndarray,
    batch: int,
    threads: int,
) -> np.ndarray:
    """Call `fill(labels, out)` on matching slices of at most `batch` rows, and return `out`."""
    require_count("threads", threads)
    size = _even_size(len(labels), max(batch, 1), threads)
    starts = deque(range(0, len(labels), size))

    def work() -> None:
        try:
            while (start := _take(starts)) is not None:
                fill(labels[start : start + size], out[start : start + size])
        finally:
            starts.clear()  # After an error or Ctrl-C, the other threads stop too.

    helpers = min(threads, len(starts)) - 1
    if helpers < 1:
        work()
        return out
    # A pool that outlived the call would hang in a forked child.
    with ThreadPoolExecutor(helpers) as pool:
        pending = [pool.submit(work) for _ in range(helpers)]
        work()
    for helper in pending:
        helper.result()
    return out


def _even_size(count: int, batch: int, threads: int) -> int:
    """A size of at most `batch` that gives the threads equal shares, in whole vectors."""
    pieces = threads * max(1, ceil(count / (batch * threads)))
    return min(batch, _LANES * max(1, ceil(count / (pieces * _LANES))))


def _take(starts: deque[int]) -> int | None:
    try:
        return starts.popleft()
    except IndexError:
        return None
