"""A view of the chosen samples in a feature table, which is too large to copy whole."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ract_lib.cohorts.genes import FeatureIndex
from ract_lib.errors import InputError

_BLOCK_COLUMNS, _BLOCK_ROWS = 1024, 64


@dataclass(frozen=True)
class Measurements:
    matrix: np.ndarray  # every sample and feature, in the reader's own dtype
    rows: np.ndarray
    sample_ids: np.ndarray  # of those rows
    index: FeatureIndex
    path: Path | None
    library: np.ndarray  # the columns that are features, whether analysed or not
    missing_codes: tuple[float, ...] = ()

    def keep(self, keep: np.ndarray) -> "Measurements":
        return replace(self, rows=self.rows[keep], sample_ids=self.sample_ids[keep])

    def blocks(self, columns: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """A few of `columns` at a time, and their values."""
        for start in range(0, len(columns), _BLOCK_COLUMNS):
            some = columns[start : start + _BLOCK_COLUMNS]
            # One memory order, so that sums do not depend on how the table was laid out.
            yield some, self._decoded(np.ascontiguousarray(self.matrix[:, some][self.rows]))

    def samples(self, columns: np.ndarray) -> Iterator[np.ndarray]:
        """Each sample's values in `columns`."""
        for start in range(0, len(self.rows), _BLOCK_ROWS):
            block = self.matrix[np.ix_(self.rows[start : start + _BLOCK_ROWS], columns)]
            yield from self._decoded(block).astype(float, order="C")

    def _decoded(self, block: np.ndarray) -> np.ndarray:
        for code in self.missing_codes:
            block = np.where(block == code, np.nan, block)
        return block

    def take(self, columns: np.ndarray) -> np.ndarray:
        values = np.empty((len(self.rows), len(columns)))
        start = 0
        for some, block in self.blocks(columns):
            values[:, start : start + len(some)] = block
            start += len(some)
        return values

    def take_finite(self, columns: np.ndarray) -> np.ndarray:
        values = self.take(columns)
        if (infinite := np.isinf(values)).any():
            row, position = np.argwhere(infinite)[0]
            raise self.error("the value is infinite", self.cell(row, columns[position]))
        return values

    def cell(self, row: int, column: int) -> str:
        return f"sample '{self.sample_ids[row]}', feature '{self.index.name(column)}'"

    def error(self, cause: str, place: str | None = None) -> InputError:
        return InputError(cause, self.path, place)
