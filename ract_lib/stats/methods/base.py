"""What the permutation engine, the scheduler and the report ask of a method."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar, NamedTuple

import numpy as np

from ract_lib.stats.labellings import Labellings
from ract_lib.stats.options import Combine, DecisionOptions, TestOptions
from ract_lib.stats.pvalues import column_pvalues, combined_pvalue, standardised_effect
from ract_lib.stats.results import Decision


class Cost(NamedTuple):
    multiply_adds: float  # for each labelling
    floats: float = 0  # held besides copies of the data and the table of statistics


class ComponentWording(NamedTuple):
    """For figures of the power of each column alone."""

    title: str
    caption: str
    axis: str


class Statistic(ABC):
    """One or more columns of statistics on pooled rows, of which the first `n1` are group 1."""

    citation: ClassVar[str]
    sensitive_to: ClassVar[str]  # continues "Most sensitive to"
    component_wording: ClassVar[ComponentWording | None] = None
    min_rows: ClassVar[int] = 2
    min_features: ClassVar[int] = 1
    max_features: ClassVar[int | None] = None
    tests_correlations: ClassVar[bool] = False

    combine: Combine = "min_p"
    tested_columns: np.ndarray | slice = slice(None)  # those that enter the p-value

    def __init__(self, name: str, rows: np.ndarray, labellings: Labellings, options: TestOptions):
        self.name, self.rows, self.labellings, self.options = name, rows, labellings, options
        self.n1, self.n2, self.p = labellings.n1, labellings.n2, rows.shape[1]
        self.set_up()

    @staticmethod
    @abstractmethod
    def cost(n1: int, n2: int, p: int, matrix: str) -> Cost: ...

    @abstractmethod
    def set_up(self) -> None:
        """Compute what all labellings share."""

    @abstractmethod
    def evaluate(self, labels: np.ndarray) -> np.ndarray:
        """One row of statistics per labelling; larger is more extreme."""

    @staticmethod  # noqa: B027
    def check_options(p: int, options: TestOptions) -> None:
        """Refuse options that cannot be met with `p` features."""

    def pvalue(self, table: np.ndarray, columns: np.ndarray | None = None) -> float:
        chosen = table[:, self.tested_columns if columns is None else columns]
        return combined_pvalue(chosen, self.combine, self.options.calibration)

    def joined(self, *tables: np.ndarray) -> np.ndarray:
        """The columns that are ranked in a test of several tables of these statistics."""
        return np.hstack(tables)

    def scores(self, table: np.ndarray) -> dict[str, Any]:
        """The fields that every result has."""
        smallest, effect = float(column_pvalues(table).min()), standardised_effect(table)
        return {"pvalue": self.pvalue(table), "statistic": smallest, "effect": effect}

    def asymptotic_pvalue(self, statistic: float) -> float | None:
        return None

    def own_fields(self, table: np.ndarray, common: dict[str, Any]) -> dict[str, Any]:
        """What to add to a result, or to change in it. Of several columns it has the smallest p."""
        if table.shape[1] > 1:
            return {}
        # Centring first keeps all digits, however far apart the groups' means are.
        rows = centred_by_group(self.rows, self.n1)
        centred = type(self)(self.name, rows, self.labellings, self.options)
        observed = centred.evaluate(self.labellings.observed[None]).item()
        # The published approximations assume independent samples from one stratum.
        asymptotic = None if self.labellings.is_restricted else self.asymptotic_pvalue(observed)
        return {"statistic": observed, "asymptotic_pvalue": asymptotic}

    def prepare_decisions(self, wanted: DecisionOptions, only_compared: bool) -> None:  # noqa: B027
        """With `only_compared`, all that counts is whether a labelling beats the observed one."""

    def decisions(self, table: np.ndarray | None, wanted: DecisionOptions) -> list[Decision]:
        """`table` is None if permuting stopped because nothing could be rejected any more."""
        return [Decision(self.name, table is not None and self.pvalue(table) <= wanted.alpha)]


def column_rejects(table: np.ndarray | None, column: int, alpha: float) -> bool:
    return table is not None and bool(column_pvalues(table[:, column]) <= alpha)


def centred_by_group(rows: np.ndarray, n1: int) -> np.ndarray:
    return np.vstack([group - group.mean(axis=0) for group in (rows[:n1], rows[n1:])])


def in_unit_scale(rows: np.ndarray) -> np.ndarray:
    """Centre and rescale, so that high powers of the data neither overflow nor vanish."""
    centred = rows - rows.mean(axis=0)
    return centred / (np.abs(centred).max() or 1.0)


def ratio(numerator: np.ndarray, denominator: np.ndarray) -> np.ndarray:
    """Divide, counting a labelling whose denominator vanishes as no evidence."""
    return np.divide(numerator, denominator, out=np.zeros_like(numerator), where=denominator != 0)
