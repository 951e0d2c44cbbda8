"""Singular values of the difference of two groups' covariance or correlation matrices."""

from functools import partial
from typing import get_args

import numpy as np

from ract_lib.stats.kernel import extension, reference
from ract_lib.stats.kernel.inputs import check_count, checked_rows, padded, smaller_group, unit_of
from ract_lib.stats.kernel.parallel import fill_in_batches, native_batch, single_threaded_blas
from ract_lib.stats.options import Matrix, require_choice

# float32 errs in proportion to the terms of a difference. When the difference is a smaller share
# of its terms than this, it is computed again in float64. A Gram matrix squares the loss.
_TRUSTED_COVARIANCE = 0.04
_TRUSTED_CORRELATION = 0.015
_TRUSTED_GRAM = 0.04
SHARERS = 4  # As in src/sharing.h.


class Spectra:
    """Pooled rows, prepared once for the spectra of any number of labellings.

    With `may_share`, each `SHARERS` labellings in a row may share their sums. That is quicker for
    large groups, but a labelling's last digits then depend on the others (src/sharing.h).

    Attributes
    ----------
    pooled_variances
        The min(n - 1, p) eigenvalues of the pooled matrix, in descending order.
    backend
        `compiled` or `numpy`, whichever is in use.
    """

    def __init__(
        self,
        rows: np.ndarray,
        n1: int,
        matrix: Matrix = "covariance",
        backend: extension.Backend = "auto",
        may_share: bool = False,
    ):
        require_choice("matrix", matrix, get_args(Matrix))
        rows = checked_rows(rows, n1)
        self._n1, (self._n, self._p) = n1, rows.shape
        self._m = min(n1, self._n - n1)
        self._correlation = matrix != "covariance"  # ranks are taken before permuting
        self._may_share = may_share
        self._rank = min(self._n - 2, self._p)
        self.backend = extension.choose_backend(backend)
        with single_threaded_blas():
            prepare = self._prepare_correlation if self._correlation else self._prepare_covariance
            self.pooled_variances = prepare(rows)
        self._exact_batch = reference.WORKING_ELEMENTS // self._rows.size

    def singular_values(self, labels: np.ndarray, count: int, threads: int = 1) -> np.ndarray:
        """The `count` largest singular values for each labelling, in descending order."""
        check_count(count, self._p)
        fill, batch = self._fill_exactly, self._exact_batch
        if self.backend == "compiled":
            fill, batch = self._fill_compiled, native_batch(self._rank * self._rows.size)

        def check_and_fill(some: np.ndarray, out: np.ndarray) -> None:
            fill(smaller_group(some, self._n1, self._n), out)

        out = np.empty((len(labels), min(count, self._rank)))
        return self._in_units(fill_in_batches(check_and_fill, labels, out, batch, threads), count)

    def exact_singular_values(self, labels_row: np.ndarray, count: int) -> np.ndarray:
        """The same for one labelling, in float64 whatever the backend."""
        check_count(count, self._p)
        out = np.empty((1, min(count, self._rank)))
        self._fill_exactly(smaller_group(np.asarray(labels_row)[None], self._n1, self._n), out)
        return self._in_units(out, count)[0]

    def _prepare_covariance(self, rows: np.ndarray) -> np.ndarray:
        rows = reference.centred(rows)
        unit = float(unit_of(rows))
        rows /= unit
        self._rows, self._unit = reference.narrowed(rows), unit * unit
        totals, axes = np.linalg.eigh(self._rows.T @ self._rows)
        # Ascending order suits the tridiagonalisation, which starts from the last row.
        totals, axes = np.maximum(totals[1 - self._n :], 0), axes[:, 1 - self._n :]
        if self.backend == "compiled":
            self._native_unit = totals[-1] / (self._n - 1) or 1.0
            scores = self._rows @ (axes / np.sqrt(self._native_unit))
            weight = 1 / (self._m - 1) + 1 / (self._n - self._m - 1)
            # Rounding errors of the rows' largest terms add up like a random walk.
            floors = (_TRUSTED_COVARIANCE * weight * np.square(scores).max(axis=1)) ** 2
            self._native = partial(
                extension.native.covariance_spectra,
                extension.instruction_set(),
                self._m,
                len(totals),
                padded(scores, np.float32),
                (totals / self._native_unit).astype(np.float32),
                floors,
            )
        return totals[::-1] / (self._n - 1) * self._unit

    def _prepare_correlation(self, rows: np.ndarray) -> np.ndarray:
        self._rows, self._unit = rows / unit_of(rows, axis=0), 1.0
        pooled = reference.normalised(reference.centred(self._rows))
        smaller_product = pooled.T @ pooled if self._p <= self._n else pooled @ pooled.T
        variances = np.maximum(np.linalg.eigvalsh(smaller_product)[::-1][: self._n - 1], 0)
        if self.backend == "compiled":
            self._native_unit = variances[0] or 1.0
            by_gram = self._p > self._n - 2
            trusted = _TRUSTED_GRAM if by_gram else _TRUSTED_CORRELATION
            self._native = partial(
                extension.native.correlation_spectra,
                extension.instruction_set(),
                self._m,
                self._p,
                padded(self._rows, np.float64),
                None if by_gram else padded(pooled, np.float32),
                None if by_gram else padded(smaller_product, np.float32),
                1 / self._native_unit,
                np.full(self._n, trusted**2 / self._m),
            )
        return variances

    def _fill_compiled(self, small: np.ndarray, out: np.ndarray) -> None:
        self._native(self._may_share, small, out)
        out *= self._native_unit
        imprecise = np.flatnonzero(np.isnan(out[:, 0]))
        if len(imprecise):
            again = out[imprecise]
            fill_in_batches(self._fill_exactly, small[imprecise], again, self._exact_batch, 1)
            out[imprecise] = again

    def _fill_exactly(self, small: np.ndarray, out: np.ndarray) -> None:
        with single_threaded_blas():
            values = reference.singular_values(self._rows, small, self._correlation)
        out[:] = values[:, : out.shape[1]]

    def _in_units(self, values: np.ndarray, count: int) -> np.ndarray:
        values *= self._unit
        beyond_rank = count - values.shape[1]
        return np.pad(values, ((0, 0), (0, beyond_rank))) if beyond_rank else values
