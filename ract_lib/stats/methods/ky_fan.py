"""Ky-Fan(k) norms of the difference between two covariance or correlation matrices."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ract_lib.stats.kernel import Spectra
from ract_lib.stats.methods.base import Statistic
from ract_lib.stats.options import TestOptions


@dataclass
class Block:
    """All features (the name is None), or a named subset, and the norms computed on it."""

    name: str | None
    spectra: Spectra
    n_features: int
    ks: np.ndarray

    def observed_norms(self, labels: np.ndarray) -> np.ndarray:
        return np.cumsum(self.spectra.exact_singular_values(labels, int(self.ks[-1])))[self.ks - 1]


class KyFan(Statistic):
    def __init__(self, rows: np.ndarray, n1: int, options: TestOptions):
        super().__init__(rows, n1, options)
        self.combine = options.combine
        subsets = {None: rows} | {name: rows[:, list(at)] for name, at in options.blocks.items()}
        self.blocks = []
        self._tested: np.ndarray | slice = slice(None)
        for name, subset in subsets.items():
            spectra = Spectra(subset, n1, options.matrix)
            block = Block(name, spectra, subset.shape[1], np.empty(0, dtype=int))
            block.ks = self.ks_at(options.variance_cutoff, block)
            self.blocks.append(block)

    def ks_at(self, cutoff: float, block: Block) -> np.ndarray:
        """The ks that a block contributes at this variance cutoff, or those that the user chose."""
        if self.options.k is not None:
            return np.unique(np.minimum(self.options.k, block.n_features))
        lowest = min(self.options.min_k, block.n_features)
        return np.arange(lowest, max(choose_k(block.spectra.pooled_variances, cutoff), lowest) + 1)

    def watch(self, cutoffs: Iterable[float], ks: Iterable[int]) -> None:
        """Also compute the norms that other cutoffs need, and `ks` on all features."""
        for block in self.blocks:
            needed = [self.ks_at(cutoff, block) for cutoff in cutoffs]
            extra = np.fromiter(ks if block.name is None else (), dtype=int)
            block.ks = np.unique(np.concatenate([block.ks, extra, *needed]))
        self._tested = self.columns_at(self.options.variance_cutoff)

    def columns_at(self, cutoff: float) -> np.ndarray:
        columns, start = [], 0
        for block in self.blocks:
            columns.append(start + block.ks.searchsorted(self.ks_at(cutoff, block)))
            start += len(block.ks)
        return np.concatenate(columns)

    @property
    def tested_columns(self) -> np.ndarray | slice:
        return self._tested

    def evaluate(self, labels: np.ndarray) -> np.ndarray:
        norms = []
        for block in self.blocks:
            values = block.spectra.singular_values(labels, int(block.ks[-1]), self.options.threads)
            norms.append(np.cumsum(values, axis=1)[:, block.ks - 1])
        return np.hstack(norms)


def choose_k(variances: np.ndarray, cutoff: float) -> int:
    """The fewest leading components that hold `cutoff` of the variance."""
    explained = np.cumsum(variances)
    # The slack makes a cutoff of 1 give the rank, and not a count of rounding errors.
    return int(np.argmax(explained >= cutoff * explained[-1] * (1 - 1e-12))) + 1
