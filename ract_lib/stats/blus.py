"""Theil's BLUS residuals: n - q rows that are uncorrelated, unlike the n ordinary residuals."""

import numpy as np

_REWEIGHTINGS = 3
_SMALLEST_VARIANCE = 1e-6  # as a share of the mean, so that the weighted fit stays well posed


def blus(residuals: np.ndarray, basis: np.ndarray, weighted: bool) -> np.ndarray:
    """From ordinary residuals and an orthonormal basis of the design.

    Plain BLUS rows are uncorrelated only if all samples vary equally. If some vary more, as under
    heavy tails, the fit passes a share of them on to the rest of their group, and with many
    features the test sees it. Weighting divides each sample by its own scale for the fit, and
    multiplies it back afterwards, so that the rows stay as heavy-tailed as the samples were.
    """
    given_up = _pivot_rows(basis)
    plain = _transformed(residuals, basis, given_up)
    scales = _sample_scales(residuals, basis, plain) if weighted else None
    if scales is None:
        return plain
    refitted, weighted_basis = _weighted_fit(residuals, basis, scales)
    return np.delete(scales, given_up, axis=0) * _transformed(refitted, weighted_basis, given_up)


def _transformed(residuals: np.ndarray, basis: np.ndarray, given_up: list[int]) -> np.ndarray:
    """With Q0 = U D V' and Q1 the basis's rows given up and kept: e1 - Q1 V (I + D)^-1 U' e0."""
    left, values, right_t = np.linalg.svd(basis[given_up])
    transfer = basis @ (right_t.T / (1 + values)) @ left.T
    return np.delete(residuals - transfer @ residuals[given_up], given_up, axis=0)


def _pivot_rows(basis: np.ndarray) -> list[int]:
    """The pivots of a QR of the design's transpose: the rows with least left in their residual.

    Written out because LAPACK breaks ties, which every factor makes, by rounding error.
    """
    remainder = basis.copy()
    pivots = []
    for _ in range(basis.shape[1]):
        leverage = _squared_lengths(remainder)
        pivot = int(np.argmax(leverage >= leverage.max() * (1 - 1e-8)))
        direction = remainder[pivot] / np.sqrt(leverage[pivot])
        remainder -= np.outer(remainder @ direction, direction)
        pivots.append(pivot)
    return pivots


def _sample_scales(
    residuals: np.ndarray, basis: np.ndarray, plain: np.ndarray
) -> np.ndarray | None:
    """A column of each sample's scale, or None if they differ no more than Gaussian samples do."""
    if (dimension := _effective_dimension(plain)) is None:
        return None
    gaussian_spread = 2 / dimension  # the relative variance of a Gaussian row's squared length
    variances, refitted, weighted_basis = np.ones(len(basis)), residuals, basis
    for step in range(_REWEIGHTINGS):
        if step:
            refitted, weighted_basis = _weighted_fit(residuals, basis, np.sqrt(variances)[:, None])
        free = 1 - _squared_lengths(weighted_basis)
        known = free > 1e-8  # a sample that is fitted exactly says nothing about its scale
        found = (variances * _squared_lengths(refitted))[known] / free[known]
        found /= found.mean()
        spread = np.sum((found - 1) ** 2) / (len(found) - 1)
        if spread <= gaussian_spread:
            return None
        # Shrink towards the median by the share of the spread that is mere chance.
        chance = gaussian_spread / spread
        variances[:] = median = np.sort(found)[len(found) // 2]
        variances[known] = (1 - chance) * found + chance * median
        variances = np.maximum(variances, _SMALLEST_VARIANCE)
    return np.sqrt(variances)[:, None]


def _effective_dimension(rows: np.ndarray) -> float | None:
    """About tr(S)^2 / tr(S^2), from the angles between rows, which their scales do not affect."""
    lengths = np.sqrt(_squared_lengths(rows))
    usable = lengths > 1e-12 * lengths.max()
    directions = rows[usable] / lengths[usable, None]
    n, p = directions.shape
    if n < 2:
        return None
    products = directions @ directions.T if n < p else directions.T @ directions
    return 1 / max((float(np.vdot(products, products)) - n) / (n * (n - 1)), 1 / p)


def _weighted_fit(
    residuals: np.ndarray, basis: np.ndarray, scales: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The residuals and the design's basis, once each sample is divided by its scale."""
    scaled, weighted_basis = residuals / scales, basis / scales
    if basis.shape[1] == 1:  # QR's overhead would show in a small test
        weighted_basis /= np.sqrt(np.vdot(weighted_basis, weighted_basis))
    else:
        weighted_basis = np.linalg.qr(weighted_basis)[0]
    scaled -= weighted_basis @ (weighted_basis.T @ scaled)
    return scaled, weighted_basis


def _squared_lengths(rows: np.ndarray) -> np.ndarray:
    return np.einsum("ij,ij->i", rows, rows)
