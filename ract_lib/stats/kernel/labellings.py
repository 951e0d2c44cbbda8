"""Random splits of the pooled rows, from a stream that can be entered at any labelling.

Published results depend on this stream: it must not change. src/labellings.h is its twin.
"""

import numpy as np

from ract_lib.errors import InputError
from ract_lib.stats.kernel import extension

_GOLDEN_RATIO = np.uint64(0x9E3779B97F4A7C15)


def random_labellings(key: int, n1: int, n2: int, start: int, stop: int) -> np.ndarray:
    """Labellings `start` to `stop - 1` of the stream named by a 64-bit key; True is group 1.

    Each is uniform over the splits into n1 + n2, and depends only on key, n1, n2 and its number.
    """
    key = int(key)
    if not 0 <= key < 2**64:
        raise InputError(f"key must be from 0 to 2**64 - 1, not {key}")
    if min(n1, n2) < 1 or not 0 <= start <= stop:
        raise InputError(f"cannot draw labellings {start} to {stop} of {n1} + {n2} samples")
    labels = np.zeros((stop - start, n1 + n2), dtype=bool)
    if extension.native:
        extension.native.draw_subsets(key, start, min(n1, n2), labels)
    else:
        _draw_subsets(key, start, min(n1, n2), labels)
    return labels if n1 <= n2 else np.logical_not(labels, out=labels)


def _draw_subsets(key: int, start: int, size: int, chosen: np.ndarray) -> None:
    """Floyd's sampling without replacement, with one SplitMix64 generator for each row."""
    count, n = chosen.shape
    rows = np.arange(count)
    numbers = np.arange(start, start + count, dtype=np.uint64)
    state = _mix(_mix(np.array([key], dtype=np.uint64)) + numbers * _GOLDEN_RATIO)
    for last in range(n - size, n):
        state += _GOLDEN_RATIO
        pick = _below(_mix(state), last + 1)
        chosen[rows, np.where(chosen[rows, pick], last, pick)] = True


def _mix(state: np.ndarray) -> np.ndarray:
    state = (state ^ (state >> 30)) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ (state >> 27)) * np.uint64(0x94D049BB133111EB)
    return state ^ (state >> 31)


def _below(bits: np.ndarray, bound: int) -> np.ndarray:
    """The top 64 bits of bits * bound: uniform but for a bias under bound / 2**64."""
    high, low, factor = bits >> 32, bits & 0xFFFFFFFF, np.uint64(bound)
    return ((high * factor + ((low * factor) >> 32)) >> 32).astype(np.intp)
