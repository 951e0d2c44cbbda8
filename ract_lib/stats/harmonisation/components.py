"""Singular vectors from the smaller of a table's two cross-products: quicker than an SVD."""

import numpy as np

_ROUNDING = 1e-13  # of the largest squared value


def left_components(x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The left singular vectors and the values that are not zero, in descending order."""
    is_wide = len(x) <= x.shape[1]
    squares, vectors = np.linalg.eigh(x @ x.T if is_wide else x.T @ x)
    order = np.flatnonzero(squares > _ROUNDING * squares[-1])[::-1]
    values = np.sqrt(squares[order])
    return vectors[:, order] if is_wide else x @ (vectors[:, order] / values), values
