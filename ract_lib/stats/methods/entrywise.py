"""CLX and HC, which look at single entries of the covariance matrices."""

from math import erfc, exp, expm1, log, pi, sqrt

import numpy as np

from ract_lib.stats.kernel import Entrywise
from ract_lib.stats.methods.base import (
    ScalarStatistic,
    Statistic,
    centred_by_group,
    in_unit_scale,
    ratio,
)
from ract_lib.stats.options import TestOptions
from ract_lib.stats.pvalues import tie_threshold

# Memory stays bounded at any p, but time grows as p^2 (CLX) and p^1.7 (HC) per permutation.
MAX_FEATURES = 5000


class CaiLiuXia(ScalarStatistic):
    """The largest squared standardised entry of Cai, Liu and Xia (2013), less its centring."""

    min_rows = 3
    min_features = 2
    max_features = MAX_FEATURES

    def __init__(self, rows: np.ndarray, n1: int, options: TestOptions):
        super().__init__(rows, n1, options)
        self._entries = Entrywise(rows, n1)
        self._centring = 4 * log(self.p) - log(log(self.p))
        self._threshold: float | None = None

    def only_compare_with_observed(self) -> None:
        """Stop each search once it is clear on which side of the observed statistic it ends."""
        self._threshold = (
            float(tie_threshold(self.evaluate(self.observed_labels))[0, 0]) + self._centring
        )

    def evaluate(self, labels: np.ndarray) -> np.ndarray:
        largest = self._entries.clx(labels, self.options.threads, self._threshold)
        return largest[:, None] - self._centring

    def observed(self) -> float:
        exact = Entrywise(centred_by_group(self.rows, self.n1), self.n1)
        return float(exact.clx(self.observed_labels)[0]) - self._centring

    def asymptotic_pvalue(self, statistic: float) -> float:
        return -expm1(-exp(-statistic / 2) / sqrt(8 * pi))


class HeChen(Statistic):
    """He and Chen's (2018) unbiased squared distance along superdiagonals 0 to floor(p^0.7).

    Permutations are ranked by its absolute value. Any variance that ignores the labels would
    leave those ranks as they are, so none is computed.
    """

    min_rows = 4
    max_features = MAX_FEATURES

    def __init__(self, rows: np.ndarray, n1: int, options: TestOptions):
        super().__init__(in_unit_scale(rows), n1, options)
        self._entries = Entrywise(self.rows, n1)
        self.count = min(int(self.p**0.7 + 1e-9) + 1, self.p)

    def evaluate(self, labels: np.ndarray) -> np.ndarray:
        return np.abs(self._entries.superdiagonals(labels, self.count, self.options.threads))

    def observed_scores(self) -> np.ndarray:
        """Each superdiagonal's statistic over its estimated null deviation, in float64."""
        centred = centred_by_group(self.rows, self.n1)
        exact = Entrywise(centred, self.n1, backend="numpy")
        distances = exact.superdiagonals(self.observed_labels, self.count)[0]
        groups = centred[: self.n1], centred[self.n1 :]
        variances = [_null_variance(*groups, offset) for offset in range(self.count)]
        return ratio(distances, np.sqrt(np.maximum(variances, 0)))


def two_sided_pvalues(scores: np.ndarray) -> np.ndarray:
    return np.array([erfc(abs(score) / sqrt(2)) for score in scores])


def _null_variance(first: np.ndarray, second: np.ndarray, offset: int) -> float:
    products = []
    for group in (first, second):
        product = group[:, : group.shape[1] - offset] * group[:, offset:]
        products.append(product - product.sum(axis=0) / (len(group) - 1))
    variance = 4 * _squared_dots(*products) / (len(first) * len(second)) ** 2
    for product in products:
        with_itself = np.sum(np.einsum("ij,ij->i", product, product) ** 2)
        pairs = len(product) * (len(product) - 1)
        variance += 2 * (_squared_dots(product, product) - with_itself) / pairs**2
    return variance


def _squared_dots(a: np.ndarray, b: np.ndarray) -> float:
    """The sum of squared inner products between rows, by way of the smaller Gram matrix."""
    if len(a) * len(b) <= a.shape[1] ** 2:
        dots = a @ b.T
        return float(np.vdot(dots, dots))
    return float(np.vdot(a.T @ a, b.T @ b))
