"""Describe how two groups differ, without forming a p x p matrix."""

from dataclasses import dataclass

import numpy as np

from ract_lib.stats.options import Matrix


@dataclass(frozen=True, eq=False)
class Difference:
    """S1 - S2 (or R1 - R2) by its eigenpairs, largest in absolute value first."""

    eigenvalues: np.ndarray  # positive where group 1 varies more
    loadings: np.ndarray  # features x components, unit columns

    @property
    def shares(self) -> np.ndarray:
        """Each singular value's share of their sum."""
        return np.abs(self.eigenvalues) / (np.abs(self.eigenvalues).sum() or 1.0)

    def entries(self, features: np.ndarray, rank: int | None = None) -> np.ndarray:
        """The difference among `features`, or that part of its best approximation of `rank`."""
        loadings = self.loadings[features, :rank]
        return (loadings * self.eigenvalues[:rank]) @ loadings.T

    def most_affected(self, count: int) -> np.ndarray:
        """The features with the largest rows in the difference, in their own order."""
        weight = ((self.loadings * self.eigenvalues) ** 2).sum(axis=1)
        return np.sort(np.argsort(-weight, kind="stable")[:count])


def describe_difference(rows1: np.ndarray, rows2: np.ndarray, matrix: Matrix) -> Difference:
    factors = []
    for rows in (rows1, rows2):
        centred = rows - rows.mean(axis=0)
        scale = (
            np.sqrt(len(rows) - 1) if matrix == "covariance" else np.linalg.norm(centred, axis=0)
        )
        factors.append(centred / np.where(scale > 0, scale, 1))
    basis, coordinates = np.linalg.qr(np.vstack(factors).T)
    first, second = coordinates[:, : len(rows1)], coordinates[:, len(rows1) :]
    eigenvalues, vectors = np.linalg.eigh(first @ first.T - second @ second.T)
    order = np.argsort(-np.abs(eigenvalues), kind="stable")
    loadings = basis @ vectors[:, order]
    # An eigenvector's sign is arbitrary; fix it so that tables do not change between machines.
    largest = loadings[np.abs(loadings).argmax(axis=0), np.arange(len(order))]
    return Difference(eigenvalues[order], loadings * np.sign(largest))
