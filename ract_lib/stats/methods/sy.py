"""SY: the statistic Q^2, on the difference in tr(S^2) / tr(S)^2."""

from math import erfc, sqrt

import numpy as np

from ract_lib.stats.methods.base import ratio
from ract_lib.stats.methods.traces import TraceStatistic


class SrivastavaYanagihara(TraceStatistic):
    citation = "Srivastava and Yanagihara 2010"
    sensitive_to = "how unevenly variance is spread over patterns"
    min_rows = 3
    min_features = 2

    def evaluate(self, labels: np.ndarray) -> np.ndarray:
        first, second, within = self.gram.traces(labels)
        p, n = self.p, float(first.n + second.n - 2)
        # aj estimates tr(Sigma^j) / p from the pooled scatter.
        a1, a2 = self._moments(within[0], within[1], n)
        a3 = (within[2] / p - 3 * n * (n + 1) * p * a1 * a2 - n * p**2 * a1**3) / (
            n * (n**2 + 3 * n + 4)
        )
        a4 = (
            within[3] / p
            - 2 * n * (2 * n**2 + 6 * n + 9) * p * a1 * a3
            - 2 * n * (3 * n + 2) * p**2 * a1**2 * a2
            - n * (2 * n**2 + 5 * n + 7) * p * a2**2
            - n * p**3 * a1**4
        ) / (n * (n**3 + 6 * n**2 + 21 * n + 18))
        curvature = ratio(a2**3 - 2 * a1 * a2 * a3 + a1**2 * a4, a1**6)
        gammas, variance = [], np.zeros_like(a1)
        for group in (first, second):
            freedom = group.n - 1
            b1, b2 = self._moments(group.trace, group.trace_of_square, freedom)
            gammas.append(ratio(b2, b1**2))
            variance += 4 / freedom**2 * (ratio(a2**2, a1**4) + 2 * freedom / p * curvature)
        return ratio((gammas[0] - gammas[1]) ** 2, variance)[:, None]

    def _moments(
        self, trace: np.ndarray, trace_of_square: np.ndarray, freedom: float
    ) -> tuple[np.ndarray, np.ndarray]:
        second = (trace_of_square - trace**2 / freedom) / ((freedom - 1) * (freedom + 2))
        return trace / (self.p * freedom), second / self.p

    def asymptotic_pvalue(self, statistic: float) -> float:
        return erfc(sqrt(max(statistic, 0) / 2))


STATISTIC = SrivastavaYanagihara
