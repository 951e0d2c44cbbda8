"""Singular values of the difference of two groups' covariance or correlation matrices."""

from typing import Literal

import numpy as np

from ract_lib.errors import InputError
from ract_lib.stats.kernel import extension, reference
from ract_lib.stats.kernel.inputs import check_count, checked_rows, smaller_group, unit_of
from ract_lib.stats.kernel.parallel import fill_in_batches, single_threaded_blas


class Spectra:
    """Pooled rows, prepared once for the spectra of any number of labellings."""

    def __init__(
        self,
        rows: np.ndarray,
        n1: int,
        matrix: Literal["covariance", "correlation"] = "covariance",
        backend: extension.Backend = "auto",
    ):
        if matrix not in ("covariance", "correlation"):
            raise InputError(f"matrix must be 'covariance' or 'correlation', not {matrix!r}")
        rows = checked_rows(rows, n1)
        self._n1, (self._n, self._p) = n1, rows.shape
        self._correlation = matrix == "correlation"
        self._rank = min(self._n - 2, self._p)
        self.backend = extension.choose_backend(backend)
        with single_threaded_blas():
            if self._correlation:
                self._rows, self._unit = rows / unit_of(rows, axis=0), 1.0
                pooled = reference.narrowed(reference.normalised(reference.centred(self._rows)))
            else:
                rows = reference.centred(rows)
                unit = float(unit_of(rows))
                self._rows, self._unit = reference.narrowed(rows / unit), unit * unit
                pooled = self._rows / np.sqrt(self._n - 1)
            variances = np.linalg.eigvalsh(pooled.T @ pooled)
        self.pooled_variances = np.maximum(variances[::-1][: self._n - 1], 0) * self._unit

    def singular_values(self, labels: np.ndarray, count: int, threads: int = 1) -> np.ndarray:
        """The `count` largest singular values for each labelling, in descending order."""
        check_count(count, self._p)
        small = smaller_group(labels, self._n1, self._n)
        batch = reference.WORKING_ELEMENTS // self._rows.size
        out = np.zeros((len(small), count))
        return fill_in_batches(self._fill_exactly, small, out, batch, threads)

    def exact_singular_values(self, labels_row: np.ndarray, count: int) -> np.ndarray:
        """The same for one labelling, in float64 whatever the backend."""
        return self.singular_values(np.asarray(labels_row)[None], count)[0]

    def _fill_exactly(self, small: np.ndarray, out: np.ndarray) -> None:
        kept = min(out.shape[1], self._rank)
        with single_threaded_blas():
            values = reference.singular_values(self._rows, small, self._correlation)
        out[:, :kept] = values[:, :kept] * self._unit
