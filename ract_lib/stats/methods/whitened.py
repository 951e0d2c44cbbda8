"""RACT on ridge-whitened rows, so that a strong shared factor cannot hide a change.

The whitening ignores the labels, and so leaves exchangeable rows exchangeable. Rows that
were fitted are only nearly so, and are fitted again for it; see whitening.py.
"""

from typing import Any

import numpy as np

from ract_lib.stats.methods.base import Statistic
from ract_lib.stats.methods.ract import KyFan
from ract_lib.stats.options import DecisionOptions
from ract_lib.stats.results import Decision
from ract_lib.stats.whitening import Columns, standardised, whitened


class Whitened(KyFan):
    citation = "on standardised, ridge-whitened rows"
    sensitive_to = "patterns that a stronger, shared one would hide"
    component_wording = None
    tests_correlations = False

    def rows_of(self, columns: Columns) -> tuple[np.ndarray, bool]:
        rows, uncentred = super().rows_of(columns)
        if self.options.only_ract:
            return rows, uncentred
        if (refit := self.options.refit) and np.array_equal(refit.adjusted, self.rows):
            scores, uncentred = refit.whitened(columns), True
        else:
            scores = whitened(standardised(rows, centre=not uncentred))
        # A k may pass the rank, up to the number of features.
        wanted = min(rows.shape[1], max(self.options.k or [self.options.min_k]))
        return np.pad(scores, ((0, 0), (0, max(wanted - scores.shape[1], 0)))), uncentred

    def own_fields(self, table: np.ndarray, common: dict[str, Any]) -> dict[str, Any]:
        """Its norms are not those of the covariance matrices, and so are not reported."""
        driver = "ract" if self.options.only_ract else None
        return {"statistic": super().own_fields(table, common)["statistic"], "driver": driver}

    def prepare_decisions(self, wanted: DecisionOptions, only_compared: bool) -> None:
        """Single norms and other cutoffs are RACT's alone."""

    def decisions(self, table: np.ndarray | None, wanted: DecisionOptions) -> list[Decision]:
        return Statistic.decisions(self, table, wanted)


STATISTIC = CONTRAST = Whitened
