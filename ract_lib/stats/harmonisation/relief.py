"""RELIEF (Zhang et al. 2023): remove the low-rank patterns that each batch has of its own."""

import numpy as np

from ract_lib.stats.adjustment import residuals
from ract_lib.stats.harmonisation.batches import Batches
from ract_lib.stats.harmonisation.components import left_components

_SETTLED = 1e-3  # the change in the objective at which the authors' package stops
_MOST_STEPS = 1000


def relief(x: np.ndarray, batches: Batches) -> np.ndarray:
    """Unlike ComBat, it fits the covariates before the batches' means, and not with them."""
    left = residuals(x, batches.covariates)
    return x - left + without_own_patterns(batches.centred(left), batches)


def without_own_patterns(centred: np.ndarray, batches: Batches) -> np.ndarray:
    """The shared patterns, and the noise at one level for all batches."""
    scales, noise = np.sqrt(np.mean(centred**2, axis=0)), np.empty((len(centred), 1))
    rows = centred / scales
    for members in batches.members:
        noise[members] = _noise_level(rows[members])
    rows /= noise
    shared, own = _factorise(rows, batches)
    return scales * (noise * shared + np.sqrt(np.mean(noise**2)) * (rows - shared - own))


def _factorise(rows: np.ndarray, batches: Batches) -> tuple[np.ndarray, np.ndarray]:
    """Least squares with a nuclear-norm penalty on each part, one part at a time."""
    own, objective = np.zeros_like(rows), 0.0
    for _ in range(_MOST_STEPS):
        shared, penalty = _above_noise(rows - own)
        for members in batches.members:
            own[members], own_penalty = _above_noise(rows[members] - shared[members])
            penalty += own_penalty
        before, objective = objective, np.sum((rows - shared - own) ** 2) / 2 + penalty
        if abs(objective - before) < _SETTLED:
            break
    return shared, own


def _above_noise(rows: np.ndarray) -> tuple[np.ndarray, float]:
    """Shrink the singular values by the largest that unit noise gives; also return the penalty."""
    edge = np.sqrt(rows.shape).sum()
    vectors, values = left_components(rows)
    vectors, values = vectors[:, values > edge], values[values > edge]
    return (vectors * (1 - edge / values)) @ (vectors.T @ rows), edge * (values - edge).sum()


def _noise_level(rows: np.ndarray) -> float:
    """From the median singular value, against its law under noise (Gavish and Donoho 2014)."""
    values = np.linalg.svd(rows - rows.mean(axis=1, keepdims=True), compute_uv=False)
    if np.median(values) <= 1e-8:  # most rows or features are sums of the others
        values = values[values > 1e-8]
    if not len(values):
        return 1.0
    ratio = min(rows.shape) / max(rows.shape)
    known = np.sqrt(2 * (ratio + 1) + 8 * ratio / (ratio + 1 + np.sqrt(ratio**2 + 14 * ratio + 1)))
    unknown = 0.56 * ratio**3 - 0.95 * ratio**2 + 1.82 * ratio + 1.43
    return np.median(values) * unknown / (known * np.sqrt(max(rows.shape)))
