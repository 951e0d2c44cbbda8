"""CLX: the largest squared standardised entry of the difference, less its centring."""

from math import exp, expm1, log, pi, sqrt

import numpy as np

from ract_lib.stats.kernel import Entrywise
from ract_lib.stats.kernel.reference import centred, normalised
from ract_lib.stats.methods.base import Cost, Statistic, in_unit_scale
from ract_lib.stats.methods.contrast import Contrast
from ract_lib.stats.options import DecisionOptions
from ract_lib.stats.pvalues import tie_threshold


class CaiLiuXia(Statistic):
    citation = "Cai, Liu and Xia 2013"
    sensitive_to = "one or a few large entries"
    min_rows = 3
    min_features = 2
    max_features = 5000  # for time; memory stays bounded at any p

    def set_up(self) -> None:
        self._entries = Entrywise(self.rows, self.n1)
        self._centring = 4 * log(self.p) - log(log(self.p))
        self._threshold: float | None = None

    @staticmethod
    def cost(n1: int, n2: int, p: int, matrix: str) -> Cost:
        return Cost(0.8 * (n1 + n2) * p**2)

    def evaluate(self, labels: np.ndarray) -> np.ndarray:
        largest = self._entries.clx(labels, self.options.threads, self._threshold)
        return largest[:, None] - self._centring

    def asymptotic_pvalue(self, statistic: float) -> float:
        return -expm1(-exp(-statistic / 2) / sqrt(8 * pi))

    def prepare_decisions(self, wanted: DecisionOptions, only_compared: bool) -> None:
        """Stop each search once it is clear on which side of the observed statistic it ends."""
        if only_compared:
            observed = self.evaluate(self.labellings.observed[None])
            self._threshold = float(tie_threshold(observed)[0, 0]) + self._centring


class CaiLiuXiaContrast(Contrast, CaiLiuXia):
    """Each entry is standardised by a variance that ignores the labels."""

    def set_up(self) -> None:
        self.rows = normalised(centred(in_unit_scale(self.rows)))

    def evaluate(self, labels: np.ndarray) -> np.ndarray:
        weights, largest = self.weights(labels), np.zeros(len(labels))
        for products in self.products(self.p):
            largest = np.maximum(largest, np.abs(weights @ normalised(products)).max(axis=1))
        return len(self.rows) * largest[:, None] ** 2

    def prepare_decisions(self, wanted: DecisionOptions, only_compared: bool) -> None:
        """There is no search to cut short."""


STATISTIC, CONTRAST = CaiLiuXia, CaiLiuXiaContrast
