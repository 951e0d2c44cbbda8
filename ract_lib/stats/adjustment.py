"""Remove a group's mean and covariate effects before its rows are permuted."""

import numpy as np

from ract_lib.errors import InputError
from ract_lib.stats.blus import blus, weighted_residuals
from ract_lib.stats.options import Adjustment

MIN_ROWS = 2  # a sample covariance needs two rows
_RANK_TOLERANCE = 1e-8


def adjust(
    rows: np.ndarray,
    covariates: np.ndarray | None,
    adjustment: Adjustment,
    name: str = "x",
    matrix: str = "covariance",
    fewest: int = MIN_ROWS,
) -> np.ndarray:
    """Return the rows of one group that the test permutes; `blus` returns n - q of them.

    `covariates` has no intercept. `name` is what an error calls the group. For correlations
    the features are also scaled to unit variance, since that null lets the groups' scales differ.
    """
    basis = design_basis(covariates, len(rows))
    require_samples(len(rows), basis.shape[1], adjustment, name, fewest)
    if matrix == "spearman":
        # Covariates go first: their effects add to the values, and not to the ranks.
        rows = ranks(rows if basis.shape[1] == 1 else _to_rank(rows, basis, adjustment == "blus"))
    if adjustment == "none":
        return rows
    fitted_out = _project_out(rows, basis)
    if matrix != "covariance":
        deviations = np.sqrt((fitted_out**2).sum(axis=0) / (len(rows) - basis.shape[1]))
        fitted_out /= np.where(deviations > 0, deviations, np.inf)
    if adjustment == "residuals":
        return fitted_out
    return blus(fitted_out, basis, weighted=adjustment == "blus")


def require_samples(
    samples: int, rank: int, adjustment: Adjustment, name: str, fewest: int = MIN_ROWS
) -> None:
    """Refuse a fit that would leave under `fewest` rows."""
    if samples < (needed := fewest + (0 if adjustment == "none" else rank)):
        raise InputError(
            f"{name} has too few samples: {samples}, where adjustment='{adjustment}' with a "
            f"design of rank {rank} (intercept included) needs at least {needed}"
        )


def residuals(rows: np.ndarray, covariates: np.ndarray | None) -> np.ndarray:
    """Ordinary least-squares residuals on an intercept and `covariates`."""
    return _project_out(rows, design_basis(covariates, len(rows)))


def ranks(rows: np.ndarray) -> np.ndarray:
    """Each column's mid-ranks, centred and on a scale that does not depend on their number."""
    from scipy.stats import rankdata  # takes a second to import

    return (rankdata(rows, axis=0) - (len(rows) + 1) / 2) / np.sqrt(len(rows) * (len(rows) + 1))


def design_basis(covariates: np.ndarray | None, n: int) -> np.ndarray:
    """An orthonormal basis of the intercept and covariates, whatever their units and rank."""
    intercept = np.full((n, 1), 1 / np.sqrt(max(n, 1)))
    if covariates is None or covariates.size == 0:
        return intercept
    centred = covariates - covariates.mean(axis=0)
    lengths = np.linalg.norm(centred, axis=0)
    varies = lengths > 1e-13 * np.linalg.norm(covariates, axis=0)
    if not varies.any():
        return intercept
    vectors, values, _ = np.linalg.svd(centred[:, varies] / lengths[varies], full_matrices=False)
    return np.hstack([intercept, vectors[:, values > _RANK_TOLERANCE * values[0]]])


def _to_rank(rows: np.ndarray, basis: np.ndarray, weighted: bool) -> np.ndarray:
    """Residuals in which rounding error breaks no tie, and units do not sway the weights."""
    left = _project_out(rows, basis)
    deviations = left.std(axis=0)
    left /= np.where(deviations > 0, deviations, np.inf)
    # An ordinary fit would pass an outlying sample on to the ranks of all the others.
    return (weighted_residuals(left, basis) if weighted else left).round(9)


def _project_out(rows: np.ndarray, basis: np.ndarray) -> np.ndarray:
    # Subtracting a row first keeps large means from costing digits, and constants exactly zero.
    shifted = rows - rows[0]
    left = shifted - basis @ (basis.T @ shifted)
    # What the covariates explain wholly must be zero, or scaling would blow up its rounding error.
    left[:, np.ptp(left, axis=0) <= 1e-12 * np.ptp(shifted, axis=0)] = 0
    return left
