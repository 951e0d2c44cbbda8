"""Which batch each sample is from, and the covariates whose effects must outlast harmonising."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np


@dataclass(frozen=True, eq=False)
class Batches:
    numbers: np.ndarray  # each sample's batch, counted from 0
    covariates: np.ndarray  # centred

    @classmethod
    def alone(cls, numbers: np.ndarray) -> "Batches":
        return cls(numbers, np.empty((len(numbers), 0)))

    @cached_property
    def members(self) -> list[np.ndarray]:
        return [np.flatnonzero(self.numbers == number) for number in np.unique(self.numbers)]

    @cached_property
    def indicators(self) -> np.ndarray:
        return (self.numbers[:, None] == np.unique(self.numbers)).astype(float)

    def shares(self, x: np.ndarray) -> np.ndarray:
        """How much of each column's variance lies between the batches, beyond chance."""
        within = np.sum(self.centred(x) ** 2, axis=0) / (len(x) - len(self.members))
        return 1 - within / np.var(x, axis=0, ddof=1) if x.size else within

    def centred(self, x: np.ndarray) -> np.ndarray:
        out = np.empty_like(x)
        for members in self.members:
            out[members] = x[members] - x[members].mean(axis=0)
        return out

    def levelled(self, x: np.ndarray) -> np.ndarray:
        """Every batch with a mean of zero and the pooled variance: ComBat without shrinkage."""
        out = self.centred(x)
        pooled = np.sqrt(np.mean(out**2, axis=0))
        for members in self.members:
            own = np.sqrt(np.sum(out[members] ** 2, axis=0) / max(len(members) - 1, 1))
            out[members] *= pooled / np.where(own > 1e-12 * pooled, own, np.inf)
        return out

    def slopes(self, x: np.ndarray) -> np.ndarray:
        """The covariates' effects within the batches: covariates by features."""
        within = self.centred(self.covariates)
        lengths = np.linalg.norm(within, axis=0)
        return np.linalg.pinv(within / lengths, 1e-8) @ self.centred(x) / lengths[:, None]
