"""One test of three statistics that complement each other, so that nobody has to pick one."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ract_lib.stats.kernel.reference import narrowed
from ract_lib.stats.methods import new_statistic
from ract_lib.stats.methods.base import Cost, Statistic
from ract_lib.stats.methods.hc import HeChen, HeChenContrast
from ract_lib.stats.methods.ract import KyFan
from ract_lib.stats.pvalues import column_pvalues, labelling_pvalues
from ract_lib.stats.results import CovarianceResult

# Chosen on half of the settings of benchmarks/power.py. At full weight the variances cost too
# much power where only correlations differ.
WEIGHTS = {"ract": 1, "whitened": 1, "variances": 0.25}
_MANY_FEATURES = 1000


class NarrowedVariances(HeChenContrast):
    """The main diagonal alone, at a cost for each labelling that does not grow with p."""

    def set_up(self) -> None:
        super().set_up()
        self._squares = narrowed(next(super().products(1)))

    def products(self, offsets: int) -> Iterator[np.ndarray]:
        yield self._squares


class Auto(Statistic):
    """The weighted sum of 1 / p over the parts, where each p is that of a part's max-T."""

    citation = "RACT, whitened RACT and the variances, combined"
    sensitive_to = "what any of its parts detects"
    tests_correlations = True
    combine = "max_t"

    @staticmethod
    def cost(n1: int, n2: int, p: int, matrix: str) -> Cost:
        ract = KyFan.cost(n1, n2, p, matrix).multiply_adds
        return Cost(
            2 * ract + 4 * (n1 + n2) * min(p, _MANY_FEATURES) if matrix == "covariance" else ract
        )

    check_options = staticmethod(KyFan.check_options)

    def set_up(self) -> None:
        """Correlations have only RACT."""
        shared = self.rows, self.labellings, self.options
        self._parts = [new_statistic("ract", *shared)]
        if self.options.matrix == "covariance" and not self.options.only_ract:
            self._parts.append(new_statistic("whitened", *shared))
            is_plain = self.labellings.expected is None and self.p <= _MANY_FEATURES
            is_plain &= min(self.n1, self.n2) >= HeChen.min_rows
            variances = (HeChen if is_plain else NarrowedVariances)("variances", *shared)
            variances.count = 1
            self._parts.append(variances)
        norms = [part for part in self._parts[:-1] if isinstance(part, KyFan)]
        self._ends = np.cumsum([sum(len(block.ks) for block in part.blocks) for part in norms])

    def evaluate(self, labels: np.ndarray) -> np.ndarray:
        return np.hstack([part.evaluate(labels) for part in self._parts])

    def pvalue(self, table: np.ndarray, columns: np.ndarray | None = None) -> float:
        return column_pvalues(self.joined(table)).item()

    def joined(self, *tables: np.ndarray) -> np.ndarray:
        return self._evidence(*tables).sum(axis=1, keepdims=True)

    def own_fields(self, table: np.ndarray, common: dict[str, Any]) -> dict[str, Any]:
        evidence, parts = self._evidence(table)[0], []
        for part, own in zip(self._parts, np.hsplit(table, self._ends), strict=True):
            fields = common | part.scores(own)
            fields |= part.own_fields(own, fields) if isinstance(part, KyFan) else {}
            parts.append(CovarianceResult(method=part.name, **fields))
        # Parts that tie at the smallest p-value are told apart by their effects.
        driver = max(zip(evidence, parts, strict=True), key=lambda each: (each[0], each[1].effect))
        return {
            "statistic": float(evidence.sum()),
            "ract": parts[0].ract,
            "parts": tuple(parts),
            "driver": driver[1].method,
        }

    def _evidence(self, *tables: np.ndarray) -> np.ndarray:
        by_part = zip(*(np.hsplit(table, self._ends) for table in tables), strict=True)
        parts = zip(self._parts, map(np.hstack, by_part), strict=True)
        return np.column_stack(
            [WEIGHTS[part.name] / labelling_pvalues(own, "max_t") for part, own in parts]
        )


STATISTIC = CONTRAST = Auto
