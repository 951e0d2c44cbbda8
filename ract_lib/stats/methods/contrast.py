"""The form that a method takes for a trend, or for groups that are mixed unevenly over strata.

It looks at the sum of (label - expected label) x x'. The plain difference of two groups' matrices
would hold the strata's own differences, which hide a true one or even cancel it.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ract_lib.stats.methods.base import Statistic, in_unit_scale


class Contrast(Statistic):
    """Comes before a method's own class among the bases."""

    def set_up(self) -> None:
        self.rows = in_unit_scale(self.rows)

    def weights(self, labels: np.ndarray) -> np.ndarray:
        """Of unit length, whatever the labels' unit."""
        observed, expected = self.labellings.observed, self.labellings.expected
        expected = observed.mean() if expected is None else expected
        return (labels - expected) / (np.linalg.norm(observed - expected) or 1.0)

    def products(self, offsets: int) -> Iterator[np.ndarray]:
        """Each row's centred products along superdiagonals 0, 1, 2 and so on."""
        for offset in range(offsets):
            products = self.rows[:, : self.p - offset] * self.rows[:, offset:]
            yield products - products.mean(axis=0)

    def own_fields(self, table: np.ndarray, common: dict[str, Any]) -> dict[str, Any]:
        return {"statistic": table[0].item()}
