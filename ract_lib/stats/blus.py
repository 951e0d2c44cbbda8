"""Theil's BLUS residuals: n - q rows that are uncorrelated, unlike the n ordinary residuals."""

from collections.abc import Iterable, Sequence

import numpy as np

_REWEIGHTINGS = 3
_NEARLY_GAUSSIAN = 1.1
_SMALLEST_VARIANCE = 1e-6  # as a share of the mean, so that the weighted fit stays well posed


def blus(residuals: np.ndarray, basis: np.ndarray, weighted: bool) -> np.ndarray:
    """From ordinary residuals and an orthonormal basis of the design.

    Plain BLUS rows are uncorrelated only if all samples vary equally. If some vary more, as under
    heavy tails, the fit passes a share of them on to the rest of their group, and with many
    features the test sees it. Weighting divides each sample by its own scale for the fit, and
    multiplies it back afterwards, so that the rows stay as heavy-tailed as the samples were.
    """
    plain = _unweighted(residuals, basis)
    scales = _sample_scales(residuals, basis, plain) if weighted else None
    return plain if scales is None else weighted_blus(residuals, basis, scales)


def weighted_blus(residuals: np.ndarray, basis: np.ndarray, scales: np.ndarray) -> np.ndarray:
    """With a column of the samples' scales."""
    given_up, kept = _split(basis)
    weighted_basis = np.linalg.qr(basis / scales)[0]
    transfer, effects = _transfer(weighted_basis, given_up), (weighted_basis / scales).T @ residuals
    left_over = residuals[given_up] / scales[given_up] - weighted_basis[given_up] @ effects
    taken = (scales * np.hstack([weighted_basis, transfer]))[kept] @ np.vstack([effects, left_over])
    return np.subtract(residuals[kept], taken, out=taken)


def look_gaussian(fits: Iterable[tuple[np.ndarray, np.ndarray]]) -> bool:
    """Whether the lengths of these residuals, each with its basis, vary about as chance allows.

    Weights that are only noise make a test cautious, which adds up over many small fits.
    """
    found = expected = 0.0
    for residuals, basis in fits:
        free = 1 - squared_lengths(basis)
        lengths = squared_lengths(residuals)[free > 1e-8] / free[free > 1e-8]
        if dimension := _effective_dimension(_unweighted(residuals, basis)):
            found += np.sum((lengths / lengths.mean() - 1) ** 2)
            expected += (len(lengths) - 1) * 2 / dimension
    return found <= _NEARLY_GAUSSIAN * expected


def weighted_residuals(residuals: np.ndarray, basis: np.ndarray) -> np.ndarray:
    """All n residuals of the fit that `blus` weights."""
    scales = _sample_scales(residuals, basis, _unweighted(residuals, basis))
    if scales is None:
        return residuals
    return residuals - basis @ (np.linalg.pinv(basis / scales) @ (residuals / scales))


def _split(basis: np.ndarray) -> tuple[list[int], np.ndarray]:
    given_up = pivot_rows(basis)
    kept = np.ones(len(basis), dtype=bool)
    kept[given_up] = False
    return given_up, kept


def _unweighted(residuals: np.ndarray, basis: np.ndarray) -> np.ndarray:
    given_up, kept = _split(basis)
    plain = residuals[kept]
    plain -= _transfer(basis, given_up)[kept] @ residuals[given_up]
    return plain


def _transfer(basis: np.ndarray, given_up: list[int]) -> np.ndarray:
    """What each row loses of the residuals given up: Q V (I + D)^-1 U', where their Q is U D V'."""
    left, values, right_t = np.linalg.svd(basis[given_up])
    return basis @ (right_t.T / (1 + values)) @ left.T


def pivot_rows(basis: np.ndarray) -> list[int]:
    """The pivots of a QR of the design's transpose: the rows with least left in their residual.

    Written out because LAPACK breaks ties, which every factor makes, by rounding error.
    """
    remainder = basis.copy()
    pivots = []
    for _ in range(basis.shape[1]):
        leverage = squared_lengths(remainder)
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
    variances, lengths = np.ones(len(basis)), squared_lengths(residuals)
    for _ in range(_REWEIGHTINGS):
        # The weighted fit's squared residual lengths, without forming the residuals themselves.
        weighted = basis.T / variances
        estimator = np.linalg.solve(weighted @ basis, weighted)
        effects = estimator @ residuals
        change = basis @ (effects @ effects.T) - 2 * (residuals @ effects.T)
        free = 1 - np.einsum("ij,ji->i", basis, estimator)
        # A sample that is fitted exactly says nothing about its scale.
        found = (lengths + np.einsum("ij,ij->i", basis, change)) / np.where(
            free > 1e-8, free, np.nan
        )
        if (updated := shrunk([found], gaussian_spread)) is None:
            return None
        (variances,) = updated
    return np.sqrt(variances)[:, None]


def shrunk(fits: Sequence[np.ndarray], gaussian_spread: float) -> list[np.ndarray] | None:
    """Each fit's squared lengths, nearer their median by the share of their spread that is chance.

    None if all of it is. A length that is NaN becomes the median.
    """
    fits = [found / found[~np.isnan(found)].mean() for found in fits]
    known = [found[~np.isnan(found)] for found in fits]
    spread = np.sum((np.concatenate(known) - 1) ** 2) / sum(len(each) - 1 for each in known)
    if spread <= gaussian_spread:
        return None
    chance, variances = gaussian_spread / spread, []
    for found, each in zip(fits, known, strict=True):
        median = np.sort(each)[len(each) // 2]
        nearer = np.where(np.isnan(found), median, (1 - chance) * found + chance * median)
        variances.append(np.maximum(nearer, _SMALLEST_VARIANCE))
    return variances


def _effective_dimension(rows: np.ndarray) -> float | None:
    """About tr(S)^2 / tr(S^2), from the angles between rows, which their scales do not affect."""
    overlap = mean_squared_cosine(rows)
    return None if overlap is None else 1 / max(overlap, 1 / rows.shape[1])


def mean_squared_cosine(rows: np.ndarray) -> float | None:
    lengths = np.sqrt(squared_lengths(rows))
    usable = lengths > 1e-12 * lengths.max()
    directions = rows[usable] / lengths[usable, None]
    n, p = directions.shape
    if n < 2:
        return None
    products = directions @ directions.T if n < p else directions.T @ directions
    return max(float(np.vdot(products, products)) - n, 0) / (n * (n - 1))


def squared_lengths(rows: np.ndarray) -> np.ndarray:
    return np.einsum("ij,ij->i", rows, rows)
