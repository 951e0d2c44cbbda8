"""What the permutation engine asks of a test statistic."""

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np

from ract_lib.stats.options import Calibration, Combine, TestOptions


class Statistic(ABC):
    """One or more columns of statistics on pooled rows, of which the first `n1` are group 1."""

    min_rows: ClassVar[int] = 2
    min_features: ClassVar[int] = 1
    max_features: ClassVar[int | None] = None

    def __init__(self, rows: np.ndarray, n1: int, options: TestOptions):
        self.rows, self.n1, self.options = rows, n1, options
        self.n2, self.p = len(rows) - n1, rows.shape[1]
        self.combine: Combine = "min_p"
        self.calibration: Calibration = options.calibration

    @property
    def observed_labels(self) -> np.ndarray:
        return np.arange(len(self.rows))[None] < self.n1

    @property
    def tested_columns(self) -> np.ndarray | slice:
        """The columns that enter the p-value; any others are only watched."""
        return slice(None)

    @abstractmethod
    def evaluate(self, labels: np.ndarray) -> np.ndarray:
        """One row of statistics per labelling; larger is more extreme."""


class ScalarStatistic(Statistic):
    """A single statistic with a known limiting distribution."""

    @abstractmethod
    def observed(self) -> float:
        """The statistic of the observed labelling, in float64."""

    @abstractmethod
    def asymptotic_pvalue(self, statistic: float) -> float: ...


def centred_by_group(rows: np.ndarray, n1: int) -> np.ndarray:
    return np.vstack([group - group.mean(axis=0) for group in (rows[:n1], rows[n1:])])


def in_unit_scale(rows: np.ndarray) -> np.ndarray:
    """Centre and rescale, so that high powers of the data neither overflow nor vanish."""
    centred = rows - rows.mean(axis=0)
    return centred / (np.abs(centred).max() or 1.0)


def ratio(numerator: np.ndarray, denominator: np.ndarray) -> np.ndarray:
    """Divide, counting a labelling whose denominator vanishes as no evidence."""
    return np.divide(numerator, denominator, out=np.zeros_like(numerator), where=denominator != 0)
