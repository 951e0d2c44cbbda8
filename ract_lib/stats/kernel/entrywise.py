"""Statistics of single entries of the covariance difference, for the CLX and HC tests."""

import numpy as np

from ract_lib.stats.kernel import extension, reference
from ract_lib.stats.kernel.inputs import check_count, checked_rows, smaller_group, unit_of
from ract_lib.stats.kernel.parallel import fill_in_batches, single_threaded_blas


class Entrywise:
    """Pooled rows, prepared once for the entrywise statistics of any number of labellings."""

    def __init__(self, rows: np.ndarray, n1: int, backend: extension.Backend = "auto"):
        self._rows = checked_rows(rows, n1)
        self._n1, (self._n, self._p) = n1, self._rows.shape
        self.backend = extension.choose_backend(backend)

    def clx(
        self, labels: np.ndarray, threads: int = 1, threshold: float | None = None
    ) -> np.ndarray:
        """Cai, Liu and Xia's M for each labelling."""
        small = smaller_group(labels, self._n1, self._n)
        rows = self._rows / unit_of(self._rows, axis=0)

        def fill(small: np.ndarray, out: np.ndarray) -> None:
            with single_threaded_blas():
                out[:] = reference.clx(rows, small)

        batch = reference.WORKING_ELEMENTS // max(rows.size, 4 * self._p**2)
        return fill_in_batches(fill, small, np.empty(len(small)), batch, threads)

    def superdiagonals(self, labels: np.ndarray, count: int, threads: int = 1) -> np.ndarray:
        """He and Chen's S_q for q from 0 to `count - 1`, for each labelling."""
        check_count(count, self._p)
        small = smaller_group(labels, self._n1, self._n)

        def fill(small: np.ndarray, out: np.ndarray) -> None:
            out[:] = reference.superdiagonals(self._rows, small, count)

        batch = reference.WORKING_ELEMENTS // self._rows.size
        return fill_in_batches(fill, small, np.empty((len(small), count)), batch, threads)
