"""Checks the kernel's arguments, and puts them in the form that both backends expect."""

import numpy as np

from ract_lib.errors import InputError

_PADDING = 16  # As in src/kernel.h.
_CACHE_LINE = 64


def checked_rows(rows: np.ndarray, n1: int) -> np.ndarray:
    rows = np.ascontiguousarray(rows, dtype=np.float64)
    if rows.ndim != 2 or rows.shape[1] == 0:
        raise InputError(f"rows must be a matrix of samples by features, not of shape {rows.shape}")
    if min(n1, len(rows) - n1) < 2:
        raise InputError(f"each group needs at least 2 rows, not {n1} and {len(rows) - n1}")
    if not np.isfinite(rows).all():
        raise InputError("rows must not hold NaN or infinity")
    return rows


def check_count(count: int, p: int) -> None:
    if not 1 <= count <= p:
        raise InputError(f"count must be from 1 to the number of features, {p}, not {count}")


def smaller_group(labels: np.ndarray, n1: int, n: int) -> np.ndarray:
    """Labellings with True for the smaller group, or for that of row 0 if they are of one size.

    No statistic here depends on which group is called the first. This way a split and its
    complement go through the same arithmetic, and so tie exactly.
    """
    labels = np.ascontiguousarray(labels, dtype=bool)
    if labels.ndim != 2 or labels.shape[1] != n:
        raise InputError(f"labels must have {n} columns, one for each row, not {labels.shape}")
    if (labels.sum(axis=1, dtype=np.int32) != n1).any():
        raise InputError(f"every labelling must put {n1} rows in group 1")
    if 2 * n1 == n:
        return labels == labels[:, :1]
    return labels if 2 * n1 < n else ~labels


def unit_of(values: np.ndarray, axis: int | None = None) -> np.ndarray:
    """A power of two near the largest magnitude. Dividing by it is exact and averts overflow."""
    largest = np.maximum(values.max(axis=axis), -values.min(axis=axis))
    return np.ldexp(0.5, np.frexp(largest)[1])


def padded(matrix: np.ndarray, dtype: type[np.floating]) -> np.ndarray:
    """A copy for the C code: rows start on a cache line, and end in zeros up to a whole vector.

    An odd number of vectors in a row keeps a column from crowding into a few sets of the cache.
    """
    n, width = matrix.shape
    copy = aligned_zeros(n, whole_vectors(width) | _PADDING, dtype)
    copy[:, :width] = matrix
    return copy


def whole_vectors(count: int) -> int:
    return -(-count // _PADDING) * _PADDING


def aligned_zeros(n: int, stride: int, dtype: type[np.floating]) -> np.ndarray:
    itemsize = np.dtype(dtype).itemsize
    memory = np.zeros(n * stride + _CACHE_LINE // itemsize, dtype)
    start = -memory.ctypes.data % _CACHE_LINE // itemsize
    return memory[start : start + n * stride].reshape(n, stride)
