"""RACT: Ky-Fan(k) norms of the difference between two covariance or correlation matrices."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any, ClassVar

import numpy as np

from ract_lib.errors import InputError
from ract_lib.stats.kernel import Spectra, WeightedSpectra
from ract_lib.stats.methods.base import ComponentWording, Cost, Statistic, column_rejects
from ract_lib.stats.options import DecisionOptions, TestOptions
from ract_lib.stats.pvalues import column_pvalues, combined_statistics
from ract_lib.stats.results import BlockResult, Decision, RactResult
from ract_lib.stats.whitening import Columns, subset

_NEVER_REPEATED = 10**15  # labellings to draw from


@dataclass
class Block:
    """All features (the name is None), or a named subset, and the norms computed on it."""

    name: str | None
    spectra: Spectra | WeightedSpectra
    n_features: int
    ks: np.ndarray

    def observed_norms(self, labels: np.ndarray) -> np.ndarray:
        return np.cumsum(self.spectra.exact_singular_values(labels, int(self.ks[-1])))[self.ks - 1]


class KyFan(Statistic):
    citation = "Veitch, He and Park, arXiv:2309.10284"
    sensitive_to = "a few patterns shared by many features"
    component_wording: ClassVar[ComponentWording | None] = ComponentWording(
        "Power by k", "Each Ky-Fan(k) norm used alone", "k"
    )
    tests_correlations = True

    def set_up(self) -> None:
        options = self.options
        self.combine = options.combine
        subsets = {None: None} | {name: tuple(at) for name, at in options.blocks.items()}
        self.blocks = []
        for name, columns in subsets.items():
            p = self.p if columns is None else len(columns)
            block = Block(name, self.spectra_of(*self.rows_of(columns)), p, np.empty(0, dtype=int))
            block.ks = self.ks_at(options.variance_cutoff, block)
            self.blocks.append(block)

    def rows_of(self, columns: Columns) -> tuple[np.ndarray, bool]:
        """The rows whose norms are taken, and whether their mean is taken as zero."""
        return subset(self.rows, columns), self.options.uncentred

    def spectra_of(self, rows: np.ndarray, uncentred: bool) -> Spectra | WeightedSpectra:
        observed, expected = self.labellings.observed, self.labellings.expected
        if self.options.matrix != "covariance" or (expected is None and not uncentred):
            # Sharing would part a labelling from its own repeat or mirror, with which it must tie.
            may_share = self.labellings.total > _NEVER_REPEATED
            return Spectra(rows, self.n1, self.options.matrix, may_share=may_share)
        expected = np.full(len(rows), observed.mean()) if expected is None else expected
        return WeightedSpectra(rows, observed, expected, centre=not uncentred)

    @staticmethod
    def cost(n1: int, n2: int, p: int, matrix: str) -> Cost:
        n, r = n1 + n2, min(n1 + n2, p)
        spectrum = min(n1, n2) * r**2 / 2 + 0.7 * r**3 + 30 * r**2
        by_gram = matrix != "covariance" and p > n - 2
        return Cost(spectrum + by_gram * n**2 * p / 2)

    @staticmethod
    def check_options(p: int, options: TestOptions) -> None:
        for name, k in (("k", max(options.k or [1])), ("min_k", options.min_k)):
            if k > p:
                raise InputError(f"{name}={k} is impossible: there are only p={p} features")

    def ks_at(self, cutoff: float, block: Block) -> np.ndarray:
        """The ks that a block contributes at this variance cutoff, or those that the user chose."""
        if self.options.k is not None:
            return np.unique(np.minimum(self.options.k, block.n_features))
        lowest = min(self.options.min_k, block.n_features)
        return np.arange(lowest, max(choose_k(block.spectra.pooled_variances, cutoff), lowest) + 1)

    def columns_at(self, cutoff: float) -> np.ndarray:
        columns, start = [], 0
        for block in self.blocks:
            columns.append(start + block.ks.searchsorted(self.ks_at(cutoff, block)))
            start += len(block.ks)
        return np.concatenate(columns)

    def evaluate(self, labels: np.ndarray) -> np.ndarray:
        norms = []
        for block in self.blocks:
            values = block.spectra.singular_values(labels, int(block.ks[-1]), self.options.threads)
            for before, column in pairwise(values.T):  # cumsum is slow along short rows
                column += before
            norms += [values[:, k - 1] for k in block.ks]
        return np.array(norms).T

    def own_fields(self, table: np.ndarray, common: dict[str, Any]) -> dict[str, Any]:
        if self.combine == "max_t":
            largest = combined_statistics(table, "max_t", self.options.calibration)[0]
            common = common | {"statistic": float(largest)}
        whole, *named = self.blocks
        observed, by_column = self.labellings.observed, column_pvalues(table)
        blocks, ends = {}, np.cumsum([len(block.ks) for block in self.blocks])
        for block, end in zip(named, ends[1:], strict=True):
            at = np.arange(end - len(block.ks), end)
            blocks[str(block.name)] = BlockResult(
                self.pvalue(table, at), block.ks, block.observed_norms(observed), by_column[at]
            )
        ract = RactResult(
            ks=whole.ks,
            ky_fan=whole.observed_norms(observed),
            pvalues_by_k=by_column[: len(whole.ks)],
            blocks=blocks,
            matrix=self.options.matrix,
            combine=self.combine,
            calibration=self.options.calibration,
            norms=table,
            **common,
        )
        return common | {"ract": ract}

    def prepare_decisions(self, wanted: DecisionOptions, only_compared: bool) -> None:
        """Also compute the norms that other cutoffs need, and the wanted ks on all features."""
        for block in self.blocks:
            needed = [self.ks_at(cutoff, block) for cutoff in wanted.cutoffs]
            extra = np.fromiter(wanted.ks if block.name is None else (), dtype=int)
            block.ks = np.unique(np.concatenate([block.ks, extra, *needed]))
        self.tested_columns = self.columns_at(self.options.variance_cutoff)

    def decisions(self, table: np.ndarray | None, wanted: DecisionOptions) -> list[Decision]:
        whole, alpha, decisions = self.blocks[0], wanted.alpha, []
        for cutoff in wanted.cutoffs:
            rejected = table is not None and self.pvalue(table, self.columns_at(cutoff)) <= alpha
            largest_k = int(self.ks_at(cutoff, whole)[-1])
            decisions.append(Decision(self.name, rejected, cutoff, largest_k))
        for k in wanted.ks:
            rejected = column_rejects(table, int(whole.ks.searchsorted(k)), alpha)
            decisions.append(Decision(self.name, rejected, component=k))
        return decisions


def choose_k(variances: np.ndarray, cutoff: float) -> int:
    """The fewest leading components that hold `cutoff` of the variance."""
    explained = np.cumsum(variances)
    # The slack makes a cutoff of 1 give the rank, and not a count of rounding errors.
    return int(np.argmax(explained >= cutoff * explained[-1] * (1 - 1e-12))) + 1


STATISTIC = CONTRAST = KyFan
