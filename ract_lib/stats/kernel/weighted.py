"""Singular values of a weighted sum of the rows' outer products, for trends and uneven strata."""

from functools import partial

import numpy as np

from ract_lib.stats.kernel import extension, reference
from ract_lib.stats.kernel.inputs import check_count, padded, unit_of
from ract_lib.stats.kernel.parallel import fill_in_batches, native_batch, single_threaded_blas

# As in spectra.py: a result this small beside its terms is computed again in float64.
_TRUSTED = 0.04


class WeightedSpectra:
    """The twin of `Spectra` for the least-squares slope of x x' on the labels.

    That is the sum of (label - expected) x x' over the sum of (label - expected)^2, which must be
    the same for all labellings.
    """

    def __init__(
        self,
        rows: np.ndarray,
        observed: np.ndarray,
        expected: np.ndarray,
        backend: extension.Backend = "auto",
        centre: bool = True,
    ):
        (n, self._p), self._expected = rows.shape, expected
        self.backend = extension.choose_backend(backend)
        with single_threaded_blas():
            rows = reference.centred(rows) if centre else rows
            unit = float(unit_of(rows))
            rows = reference.narrowed(rows / unit)
            totals, axes = np.linalg.eigh(rows.T @ rows)
            totals, axes = np.maximum(totals[centre - n :], 0), axes[:, centre - n :]
            self.pooled_variances = totals[::-1] / (n - centre) * unit**2
            weights = observed - expected
            self._label_unit = float(np.abs(weights).max()) or 1.0
            largest = totals[-1] or 1.0
            self._scores = scores = rows @ (axes / np.sqrt(largest))
            # Rows whose label is fixed add nothing but rounding error.
            scores[(weights == 0) & (expected != 0)] = 0
            squares = np.sum((weights / self._label_unit) ** 2) or 1.0
            self._unit = unit**2 * largest / squares / self._label_unit
            offset = (scores.T * (expected / self._label_unit)) @ scores
        terms = np.square(scores).max(axis=1) * weights / self._label_unit
        self._least_trusted = _TRUSTED * np.linalg.norm(terms)
        if self.backend == "compiled":
            data = (padded(scores, np.float32), padded(offset, np.float32))
            native = extension.native.weighted_spectra
            self._native = partial(native, extension.instruction_set(), len(totals), *data)

    def singular_values(self, labels: np.ndarray, count: int, threads: int = 1) -> np.ndarray:
        """The `count` largest singular values for each labelling, in descending order."""
        check_count(count, self._p)
        n, rank = self._scores.shape
        out = np.empty((len(labels), min(count, rank)))
        fill = self._fill_compiled if self.backend == "compiled" else self._fill_exactly
        fill_in_batches(fill, labels, out, native_batch(n * rank**2), threads)
        return np.pad(out * self._unit, ((0, 0), (0, count - out.shape[1])))

    def exact_singular_values(self, labels_row: np.ndarray, count: int) -> np.ndarray:
        """The same for one labelling, in float64 whatever the backend."""
        out = np.empty((1, min(count, self._scores.shape[1])))
        self._fill_exactly(labels_row[None], out)
        return np.pad(out[0] * self._unit, (0, count - out.shape[1]))

    def _fill_compiled(self, labels: np.ndarray, out: np.ndarray) -> None:
        self._native(np.ascontiguousarray(labels / self._label_unit, np.float32), out)
        for at in np.flatnonzero(~(out[:, 0] >= self._least_trusted)):
            self._fill_exactly(labels[at : at + 1], out[at : at + 1])

    def _fill_exactly(self, labels: np.ndarray, out: np.ndarray) -> None:
        with single_threaded_blas():
            for row, values in zip(labels, out, strict=True):
                weights = (row - self._expected) / self._label_unit
                found = np.linalg.eigvalsh((self._scores.T * weights) @ self._scores)
                values[:] = np.sort(np.abs(found))[::-1][: len(values)]
