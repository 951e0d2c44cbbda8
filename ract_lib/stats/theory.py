"""Theorem 1 of the paper: what Ky-Fan(k) can detect between two known Gaussian populations."""

from dataclasses import dataclass
from math import erfc, sqrt

import numpy as np
from numpy.typing import ArrayLike

from ract_lib.errors import InputError
from ract_lib.stats.labellings import Seed
from ract_lib.stats.options import require_count


@dataclass(frozen=True, eq=False)
class SignalToNoise:
    """By k, from 1 to the rank of the difference, which is as far as the theorem holds."""

    ks: np.ndarray
    signal: np.ndarray
    """The Ky-Fan(k) norm of the difference."""
    noise: np.ndarray
    """Omega: the standard deviation of the sample norm, times the root of n1 + n2."""

    @property
    def snr(self) -> np.ndarray:
        return self.signal / self.noise


def signal_to_noise(sigma1: ArrayLike, sigma2: ArrayLike, n1: int, n2: int) -> SignalToNoise:
    """The signal-to-noise ratio of each Ky-Fan(k) norm. Only the ratio of n1 to n2 matters."""
    sigmas = _read_covariances(sigma1, sigma2, n1, n2)
    eigenvalues, vectors = np.linalg.eigh(sigmas[0] - sigmas[1])
    rank = np.count_nonzero(np.abs(eigenvalues) > 1e-10 * np.abs(sigmas).max())
    if rank == 0:
        raise InputError("sigma1 and sigma2 are equal, so there is no signal")
    leading = np.argsort(-np.abs(eigenvalues), kind="stable")[:rank]
    left, signs = vectors[:, leading], np.sign(eigenvalues[leading])
    variance = np.zeros(rank)
    for sigma, n in zip(sigmas, (n1, n2), strict=True):
        # tr((U' Sigma V)^2) for every k at once; V is U up to the eigenvalues' signs.
        terms = (left.T @ sigma @ left) ** 2 * np.outer(signs, signs)
        variance += 2 * (n1 + n2) / n * terms.cumsum(axis=0).cumsum(axis=1).diagonal()
    return SignalToNoise(
        np.arange(1, rank + 1), np.abs(eigenvalues[leading]).cumsum(), np.sqrt(variance)
    )


def approximate_power(
    sigma1: ArrayLike,
    sigma2: ArrayLike,
    n1: int,
    n2: int,
    *,
    alpha: float = 0.05,
    thresholds: ArrayLike | None = None,
    n_simulations: int = 2000,
    rng: Seed = None,
) -> np.ndarray:
    """The theorem's normal approximation to the power of each Ky-Fan(k) of `signal_to_noise`.

    The theorem gives no null distribution. Unless `thresholds` are given, they are simulated
    from the pooled covariance. The approximation needs p well below the root of n; with more
    features, sample norms are biased upwards and it understates power.
    """
    theory = signal_to_noise(sigma1, sigma2, n1, n2)
    if thresholds is None:
        if not 0 < alpha < 1:
            raise InputError(f"alpha must be between 0 and 1, not {alpha!r}")
        require_count("n_simulations", n_simulations)
        pooled = (n1 * np.asarray(sigma1) + n2 * np.asarray(sigma2)) / (n1 + n2)
        generator = np.random.default_rng(rng)
        variances = np.maximum(np.linalg.eigvalsh(pooled), 0)
        norms = [null_ky_fan(variances, n1, n2, generator) for _ in range(n_simulations)]
        thresholds = np.quantile(norms, 1 - alpha, axis=0)[: len(theory.ks)]
    elif np.shape(thresholds) not in ((), theory.ks.shape):
        raise InputError(f"thresholds must be one number, or one for each k up to {theory.ks[-1]}")
    scores = sqrt(n1 + n2) * (np.asarray(thresholds) - theory.signal) / theory.noise
    return np.array([erfc(score / sqrt(2)) / 2 for score in scores])


def null_ky_fan(variances: np.ndarray, n1: int, n2: int, rng: np.random.Generator) -> np.ndarray:
    """One draw of all norms for two Gaussian samples whose covariance has these eigenvalues.

    The norms are unchanged by rotation, so the eigenvectors do not matter.
    """
    first, second = (rng.standard_normal((n - 1, len(variances))) for n in (n1, n2))
    difference = first.T @ first / (n1 - 1) - second.T @ second / (n2 - 1)
    eigenvalues = np.linalg.eigvalsh(difference * np.sqrt(np.outer(variances, variances)))
    return np.sort(np.abs(eigenvalues))[::-1].cumsum()


def _read_covariances(sigma1: ArrayLike, sigma2: ArrayLike, n1: int, n2: int) -> list[np.ndarray]:
    sigmas = [np.asarray(sigma, dtype=float) for sigma in (sigma1, sigma2)]
    for group, (sigma, n) in enumerate(zip(sigmas, (n1, n2), strict=True), start=1):
        require_count(f"n{group}", n, least=2)
        if sigma.ndim != 2 or sigma.shape != sigmas[0].shape[::-1] or not np.isfinite(sigma).all():
            raise InputError("sigma1 and sigma2 must be finite square matrices of one size")
        slack = 1e-8 * np.abs(sigma).max()
        if np.abs(sigma - sigma.T).max() > slack or np.linalg.eigvalsh(sigma)[0] < -slack:
            raise InputError(f"sigma{group} is not symmetric and positive semi-definite")
    return sigmas
