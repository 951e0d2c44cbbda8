"""RACT on ridge-whitened rows, so that a strong shared factor cannot hide a change.

The whitening ignores the labels, and so leaves exchangeable rows exchangeable.
"""

from typing import Any

import numpy as np

from ract_lib.stats.kernel import Spectra, WeightedSpectra
from ract_lib.stats.kernel.inputs import unit_of
from ract_lib.stats.kernel.reference import centred, narrowed, normalised
from ract_lib.stats.methods.base import Statistic
from ract_lib.stats.methods.ract import KyFan
from ract_lib.stats.options import DecisionOptions
from ract_lib.stats.results import Decision


def whitened(rows: np.ndarray, centre: bool = True) -> np.ndarray:
    """Standardise, rotate onto the principal axes, and divide each by sqrt(d + mean d)."""
    rows = rows / unit_of(rows, axis=0)
    scores = narrowed(normalised(centred(rows) if centre else rows))
    variances, axes = np.linalg.eigh(scores.T @ scores)
    ridge = variances.sum() / max(np.count_nonzero(variances > 1e-10 * variances[-1]), 1)
    return scores @ (axes / np.sqrt(np.maximum(variances, 0) + (ridge or 1.0)))


class Whitened(KyFan):
    citation = "on standardised, ridge-whitened rows"
    sensitive_to = "patterns that a stronger, shared one would hide"
    component_wording = None
    tests_correlations = False

    def spectra_of(self, rows: np.ndarray) -> Spectra | WeightedSpectra:
        if self.options.only_ract:
            return super().spectra_of(rows)
        scores = whitened(rows, centre=not self.options.uncentred)
        # A k may pass the rank, up to the number of features.
        wanted = min(rows.shape[1], max(self.options.k or [self.options.min_k]))
        return super().spectra_of(np.pad(scores, ((0, 0), (0, max(wanted - scores.shape[1], 0)))))

    def own_fields(self, table: np.ndarray, common: dict[str, Any]) -> dict[str, Any]:
        """Its norms are not those of the covariance matrices, and so are not reported."""
        driver = "ract" if self.options.only_ract else None
        return {"statistic": super().own_fields(table, common)["statistic"], "driver": driver}

    def prepare_decisions(self, wanted: DecisionOptions, only_compared: bool) -> None:
        """Single norms and other cutoffs are RACT's alone."""

    def decisions(self, table: np.ndarray | None, wanted: DecisionOptions) -> list[Decision]:
        return Statistic.decisions(self, table, wanted)


STATISTIC = CONTRAST = Whitened
