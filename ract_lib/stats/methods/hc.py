"""HC: the unbiased squared distance along superdiagonals 0 to floor(p^0.7).

Permutations are ranked by its absolute value. Any variance that ignores the labels would leave
those ranks as they are, so none is computed.
"""

from math import erfc, sqrt
from typing import Any

import numpy as np

from ract_lib.stats.kernel import Entrywise
from ract_lib.stats.methods import base
from ract_lib.stats.methods.contrast import Contrast
from ract_lib.stats.options import DecisionOptions
from ract_lib.stats.pvalues import column_pvalues
from ract_lib.stats.results import Decision, Superdiagonals


class HeChen(base.Statistic):
    citation = "He and Chen 2018"
    sensitive_to = "neighbouring features, in the table's order"
    component_wording = base.ComponentWording(
        "HC's power by superdiagonal", "Each one used alone", "Superdiagonal"
    )
    min_rows = 4
    max_features = 5000  # for time; memory stays bounded at any p

    def set_up(self) -> None:
        self.rows = base.in_unit_scale(self.rows)
        self._entries = Entrywise(self.rows, self.n1)
        self.count = _superdiagonal_count(self.p)

    @staticmethod
    def cost(n1: int, n2: int, p: int, matrix: str) -> base.Cost:
        return base.Cost(1.6 * (n1 + n2) * p**1.7)

    def evaluate(self, labels: np.ndarray) -> np.ndarray:
        return np.abs(self._entries.superdiagonals(labels, self.count, self.options.threads))

    def own_fields(self, table: np.ndarray, common: dict[str, Any]) -> dict[str, Any]:
        if self.labellings.is_restricted:  # where the published variance does not hold
            scores = base.ratio(table[0], np.sqrt((table**2).mean(axis=0)))
            unknown = np.full(self.count, np.nan)
            return {"superdiagonals": Superdiagonals(scores, column_pvalues(table), unknown)}
        scores = self._observed_scores()
        asymptotic = np.array([erfc(abs(score) / sqrt(2)) for score in scores])
        simes = float(np.min(np.sort(asymptotic) * self.count / np.arange(1, self.count + 1)))
        each = Superdiagonals(scores, column_pvalues(table), asymptotic)
        return {"asymptotic_pvalue": simes, "superdiagonals": each}

    def decisions(self, table: np.ndarray | None, wanted: DecisionOptions) -> list[Decision]:
        return super().decisions(table, wanted) + [
            Decision(self.name, base.column_rejects(table, offset, wanted.alpha), component=offset)
            for offset in range(self.count if wanted.superdiagonals else 0)
        ]

    def _observed_scores(self) -> np.ndarray:
        """Each superdiagonal's statistic over its estimated null deviation, in float64."""
        centred = base.centred_by_group(self.rows, self.n1)
        exact = Entrywise(centred, self.n1, backend="numpy")
        distances = exact.superdiagonals(self.labellings.observed[None], self.count)[0]
        groups = centred[: self.n1], centred[self.n1 :]
        variances = [_null_variance(*groups, offset) for offset in range(self.count)]
        return base.ratio(distances, np.sqrt(np.maximum(variances, 0)))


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


class HeChenContrast(Contrast, HeChen):
    def set_up(self) -> None:
        super().set_up()
        self.count = _superdiagonal_count(self.p)

    def evaluate(self, labels: np.ndarray) -> np.ndarray:
        weights = self.weights(labels)
        distances = [
            ((weights @ products) ** 2).sum(axis=1) - weights**2 @ (products**2).sum(axis=1)
            for products in self.products(self.count)
        ]
        return np.abs(np.column_stack(distances))

    def own_fields(self, table: np.ndarray, common: dict[str, Any]) -> dict[str, Any]:
        return HeChen.own_fields(self, table, common)


def _superdiagonal_count(p: int) -> int:
    return min(int(p**0.7 + 1e-9) + 1, p)


STATISTIC, CONTRAST = HeChen, HeChenContrast
