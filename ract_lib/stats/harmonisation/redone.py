"""Whether batches differ in more than a harmoniser models, harmonising within each labelling.

A harmoniser makes the groups that it was fitted on more alike than chance, so an ordinary test of
its output misses what it left. Here every labelling gets the same help.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ract_lib.errors import InputError
from ract_lib.stats.adjustment import design_basis
from ract_lib.stats.design import Design
from ract_lib.stats.exchanges import Relabellings, RestrictedLabellings
from ract_lib.stats.harmonisation.batches import Batches
from ract_lib.stats.harmonisation.covbat import equal_components
from ract_lib.stats.harmonisation.relief import without_own_patterns
from ract_lib.stats.kernel import single_threaded_blas
from ract_lib.stats.labellings import Seed
from ract_lib.stats.layout import Layout
from ract_lib.stats.methods import new_statistic
from ract_lib.stats.methods.ract import KyFan
from ract_lib.stats.omnibus import OverGroups
from ract_lib.stats.options import Adjustment, TestOptions
from ract_lib.stats.pvalues import combined_pvalue
from ract_lib.stats.validity import calibration_warnings

RAW = "none"
_BEYOND_SCALES: dict[str, Callable[[np.ndarray, Batches], np.ndarray]] = {
    "covbat": equal_components,
    "relief": without_own_patterns,
}
_FEWEST_ROWS = 3
_SMALL_PVALUE = 0.1
_MOSTLY_REMOVED = 0.5  # of the difference's size
_RELIEF_WITHHELD = (
    "RELIEF leaves part of the very patterns that it models, and the test rejects far too often "
    "when they are all that differs."
)
_COVBAT_WITHHELD = (
    "CovBat removed most of the difference, but not all. It leaves such a remnant even of the "
    "effects that it models, and the test then rejects too often."
)


class BatchTest:
    """RACT of a layout's groups, which are the batches; of each against the rest, if many.

    A table has a row for each labelling, and for each contrast the Ky-Fan norms at `ks` and then
    the squared size of the difference, relative to the pooled matrix. The method `RAW` takes the
    rows as they are, and so tests any groups.
    """

    def __init__(
        self, rows: np.ndarray, layout: Layout, options: TestOptions, method: str, rng: Seed
    ):
        if layout.adjustment == "none":
            raise InputError("a test after harmonising needs an adjustment, to remove the means")
        if options.blocks or options.matrix == "spearman":
            raise InputError("a test after harmonising takes neither blocks nor matrix 'spearman'")
        if method != RAW and rows.shape[1] < 2:
            raise InputError("one feature has nothing left to differ in after harmonising")
        self._method, self.layout, self._scales = method, layout, np.ones(rows.shape[1])
        if method != RAW:
            # As for correlations, each batch loses its means and scales before any relabelling.
            self._scales = np.sqrt(np.mean(layout.adjusted(rows) ** 2, axis=0))
            self.layout = Layout(layout.design, layout.adjustment, "correlation", layout.among)
        self.adjusted = self.layout.ready(rows, options)
        if min(self.layout.sizes) < _FEWEST_ROWS:
            raise InputError(
                f"a test after harmonising needs {_FEWEST_ROWS} rows in each batch after "
                f"adjustment, but one has {min(self.layout.sizes)}"
            )
        self.pool = Relabellings(self.layout.exchanges, options.n_resamples, rng)
        # The adjustment scaled a batch's rows apart for each stratum and kind of subject.
        self._classes = np.empty(len(self.pool.observed), dtype=int)
        for number, members in enumerate(self.layout.exchanges.classes):
            self._classes[members] = number
        groups = range(len(layout.among) if len(layout.among) > 2 else 1)
        self._contrasts = [RestrictedLabellings(self.pool, group) for group in groups]
        # K is chosen once, on rows that no labelling has shaped.
        pooled = self.adjusted.rows * self._scales
        (block,) = self._statistic(pooled, 0, self.adjusted.options).blocks
        self.ks, self._pooled_size = block.ks, np.sum(block.spectra.pooled_variances**2)
        self._options = replace(self.adjusted.options, k=self.ks.tolist())
        if len(self._contrasts) > 1:  # the paper's ranking is of two groups
            self._options = replace(self._options, calibration="exact")

    def observed(self) -> KyFan:
        return self._statistic(self._harmonised(self.pool.observed, self._method), 0, self._options)

    def pvalue(self, table: np.ndarray) -> float:
        norms = table[:, 0, :-1]
        if len(self._contrasts) > 1:
            together = OverGroups()
            for contrast in table.swapaxes(0, 1):
                together.add(contrast[:, :-1])
            norms = together.table
        return combined_pvalue(norms, self._options.combine, self._options.calibration)

    def warnings(self, table: np.ndarray) -> list[str]:
        """Of a p-value that is not withheld."""
        return calibration_warnings(self._options, self.pvalue(table), len(table) - 1)

    def withheld(self, table: np.ndarray) -> str:
        """Why the p-value of this table cannot be trusted, if it cannot."""
        if self._method == "relief":
            return _RELIEF_WITHHELD
        if self._method == "covbat" and self.pvalue(table) <= _SMALL_PVALUE:
            before = np.concatenate([self._redone(self.pool.observed, "combat"), table[1:]])
            if difference_of(table) < _MOSTLY_REMOVED * difference_of(before):
                return _COVBAT_WITHHELD
        return ""

    def table(self, start: int, stop: int) -> np.ndarray:
        labels = self.pool.batch(start, stop)
        with single_threaded_blas():
            if self._method == RAW:
                return self._norms(self.adjusted.rows, labels)
            return np.vstack([self._redone(own, self._method) for own in labels])

    def _redone(self, labels: np.ndarray, method: str) -> np.ndarray:
        return self._norms(self._harmonised(labels, method), labels[None])

    def _harmonised(self, labels: np.ndarray, method: str) -> np.ndarray:
        """Without shrinkage, which would leave the observed labelling alone with equal scales."""
        cells = Batches.alone(self._classes * len(self.layout.among) + labels)
        rows = cells.levelled(self.adjusted.rows)
        if step := _BEYOND_SCALES.get(method):
            # The step moves the scales again, and the null lets those differ.
            rows = cells.levelled(step(rows, Batches.alone(labels)))
        return rows * (self._scales / np.sqrt(np.mean(rows**2, axis=0)))

    def _norms(self, rows: np.ndarray, labels: np.ndarray) -> np.ndarray:
        found = []
        for group in range(len(self._contrasts)):
            (block,) = self._statistic(rows, group, self._options).blocks
            values = block.spectra.singular_values(labels == group, rows.shape[1])
            size = np.sum(values**2, axis=1) / self._pooled_size
            found.append(np.column_stack([np.cumsum(values, axis=1)[:, self.ks - 1], size]))
        return np.stack(found, axis=1)

    def _statistic(self, rows: np.ndarray, group: int, options: TestOptions) -> KyFan:
        statistic = new_statistic("ract", rows, self._contrasts[group], options)
        assert isinstance(statistic, KyFan)
        return statistic


def comparable(design: Design, adjustment: Adjustment, matrix: str) -> Layout:
    """The test of those of a design's groups that have enough rows after the fit."""
    covariates = (design.covariates[design.groups == at] for at in range(len(design.group_names)))
    rows = [len(own) - design_basis(own, len(own)).shape[1] for own in covariates]
    among = list(range(len(rows)))
    while len(among := [at for at, n in zip(among, rows, strict=True) if n >= _FEWEST_ROWS]) > 1:
        # Cells that are scaled apart share no slopes, and so lose the most rows.
        if min(rows := Layout(design, adjustment, "correlation", among).sizes) >= _FEWEST_ROWS:
            return Layout(design, adjustment, matrix, among)
    raise InputError(f"fewer than two of those compared keep {_FEWEST_ROWS} rows after the fit")


def difference_of(table: np.ndarray) -> float:
    """The relative size of the difference, less what the other labellings show by chance."""
    sizes = table[:, :, -1].mean(axis=1)
    return float(np.sqrt(max(sizes[0] - sizes[1:].mean(), 0)))
