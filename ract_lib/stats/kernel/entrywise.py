"""Statistics of single entries of the covariance difference, for the CLX and HC tests."""

from functools import cached_property, partial

import numpy as np

from ract_lib.errors import InputError
from ract_lib.stats.kernel import extension, reference
from ract_lib.stats.kernel.inputs import (
    aligned_zeros,
    check_count,
    checked_rows,
    padded,
    smaller_group,
    unit_of,
    whole_vectors,
)
from ract_lib.stats.kernel.parallel import fill_in_batches, native_batch, single_threaded_blas

_LARGEST_FORM = 64  # rows in a group; its set-up and its rounding errors grow with their square


class Entrywise:
    """Pooled rows, prepared once for the entrywise statistics of any number of labellings.

    Attributes
    ----------
    backend
        `compiled` or `numpy`, whichever is in use.
    """

    def __init__(self, rows: np.ndarray, n1: int, backend: extension.Backend = "auto"):
        self._rows = checked_rows(rows, n1)
        self._n1, (self._n, self._p) = n1, self._rows.shape
        self._m = min(n1, self._n - n1)
        self.backend = extension.choose_backend(backend)
        self._instruction_set = extension.instruction_set()
        self._forms: dict[int, np.ndarray] = {}

    def clx(
        self, labels: np.ndarray, threads: int = 1, threshold: float | None = None
    ) -> np.ndarray:
        """Cai, Liu and Xia's M for each labelling, to float64 precision on either backend.

        With a `threshold`, a value may fall short of M, but it is below, at or above the threshold
        just as M is. That is quicker to find.
        """
        small = smaller_group(labels, self._n1, self._n)
        if self.backend == "compiled":
            limits = (0, np.inf) if threshold is None else (max(threshold, 0),) * 2
            data = (self._m, self._p, *self._for_search)
            fill = partial(extension.native.clx, self._instruction_set, *data, *limits)
            batch = native_batch(self._m * self._p**2)
        else:
            fill = partial(_fill_clx, self._in_own_units)
            block = min(self._p, reference.CLX_BLOCK)
            batch = reference.WORKING_ELEMENTS // max(self._rows.size, 4 * block**2)
        return fill_in_batches(fill, small, np.empty(len(small)), batch, threads)

    def superdiagonals(self, labels: np.ndarray, count: int, threads: int = 1) -> np.ndarray:
        """He and Chen's S_q for q from 0 to `count - 1`, for each labelling."""
        check_count(count, self._p)
        if self._m < 4:
            raise InputError(f"superdiagonals need at least 4 rows in each group, not {self._m}")
        small = smaller_group(labels, self._n1, self._n)
        rows, unit = self._in_one_unit
        if self.backend == "compiled":
            fill = partial(self._fill_compiled, self._form(count))
            batch = native_batch(2 * rows.size * count)
        else:
            fill = partial(_fill_superdiagonals, rows[:, : self._p])
            batch = reference.WORKING_ELEMENTS // rows.size
        out = fill_in_batches(fill, small, np.empty((len(small), count)), batch, threads)
        return out * unit**2 * unit**2

    def _fill_compiled(self, form: np.ndarray | None, small: np.ndarray, out: np.ndarray) -> None:
        data = self._m, self._p, self._in_one_unit[0], self._outlying
        extension.native.superdiagonals(self._instruction_set, *data, form, small, out)
        if form is not None and (imprecise := np.isnan(out[:, 0])).any():
            self._fill_compiled(None, small[imprecise], again := out[imprecise])
            out[imprecise] = again

    def _form(self, count: int) -> np.ndarray | None:
        """See src/superdiagonal_form.h. Only the data decide, so that batches cannot matter."""
        if 2 * self._m != self._n or self._m > min(_LARGEST_FORM, self._p) or self._outlying:
            return None
        if count not in self._forms:
            shape = self._n**2 + whole_vectors(self._p) + 1, whole_vectors(count)
            form = aligned_zeros(*shape, np.float32)
            data = self._m, self._p, self._in_one_unit[0], count
            extension.native.superdiagonal_form(self._instruction_set, *data, form)
            self._forms[count] = form
        return self._forms[count]

    @cached_property
    def _about_median(self) -> np.ndarray:
        """Unlike the mean, the median is not dragged away from most of the rows by an outlier."""
        middle = self._n // 2
        return self._rows - np.partition(self._rows, middle, axis=0)[middle]

    @cached_property
    def _in_own_units(self) -> np.ndarray:
        """M does not depend on any feature's unit."""
        return self._about_median / unit_of(self._about_median, axis=0)

    @cached_property
    def _outlying(self) -> bool:
        """Whether one value dwarfs the rest of its feature.

        Its fourth power enters each term of S_q and cancels from their sum, which float32 can
        follow only so far.
        """
        squares = self._in_own_units**2
        return bool((squares.max(axis=0) > 0.9 * squares.sum(axis=0)).any())

    @cached_property
    def _for_search(self) -> tuple[np.ndarray, np.ndarray]:
        standard = reference.normalised(reference.centred(self._in_own_units)) * np.sqrt(self._n)
        return padded(standard, np.float32), padded(self._in_own_units.T, np.float64)

    @cached_property
    def _in_one_unit(self) -> tuple[np.ndarray, float]:
        """Rows of up to about a million, whose fourth powers make good use of float32's range."""
        unit = float(unit_of(self._about_median)) / 2**20
        return padded(self._about_median / unit, np.float64), unit


def _fill_clx(rows: np.ndarray, small: np.ndarray, out: np.ndarray) -> None:
    with single_threaded_blas():
        out[:] = reference.clx(rows, small)


def _fill_superdiagonals(rows: np.ndarray, small: np.ndarray, out: np.ndarray) -> None:
    out[:] = reference.superdiagonals(rows, small, out.shape[1])
