"""The statistics in float64 NumPy, as their formulas read.

`small` is a batch of labellings with True for the smaller group. Each labelling has matrix
products of its own, since in one product for the whole batch BLAS would round by position.
"""

import numpy as np

# Elements in the largest temporary array of a batch.
WORKING_ELEMENTS = 2**20
CLX_BLOCK = 512
# A variance this far below the mean square that it was computed from is rounding error.
VANISHING = 1e-12


def centred(rows: np.ndarray) -> np.ndarray:
    """Rows less their mean. Taking off the first row beforehand makes a constant exactly zero."""
    shifted = rows - rows[..., :1, :]
    shifted -= shifted.mean(axis=-2, keepdims=True)
    return shifted


def normalised(rows: np.ndarray) -> np.ndarray:
    """Columns scaled to length one; a column of zeros stays so."""
    lengths = np.sqrt(np.einsum("...ki,...ki->...i", rows, rows))[..., None, :]
    return rows / np.where(lengths > 0, lengths, 1)


def narrowed(rows: np.ndarray) -> np.ndarray:
    """The same rows in an orthonormal basis of no more columns than there are rows.

    This is the triangular factor of their Gram matrix, found by QR to lose no precision.
    """
    n, p = rows.shape[-2:]
    return rows if p <= n else np.asarray(np.linalg.qr(rows.mT, mode="r")).mT


def singular_values(rows: np.ndarray, small: np.ndarray, correlation: bool) -> np.ndarray:
    """All singular values of the difference of the groups' matrices, in descending order."""
    first, second = _centred_groups(rows, small)
    m = first.shape[1]
    if correlation:
        both = narrowed(np.concatenate([normalised(first), normalised(second)], axis=1))
        difference = _scatter(both[:, :m]) - _scatter(both[:, m:])
    else:
        difference = _scatter(first) / (m - 1) - _scatter(second) / (len(rows) - m - 1)
    return np.sort(np.abs(np.linalg.eigvalsh(difference)), axis=1)[:, ::-1]


def clx(rows: np.ndarray, small: np.ndarray) -> np.ndarray:
    """Cai, Liu and Xia's largest standardised squared difference of one covariance."""
    groups = _centred_groups(rows, small)
    largest = np.zeros(len(small))
    blocks = [slice(start, start + CLX_BLOCK) for start in range(0, rows.shape[1], CLX_BLOCK)]
    for position, down in enumerate(blocks):
        for across in blocks[position:]:
            (s1, noise1), (s2, noise2) = (_entry_moments(g, down, across) for g in groups)
            variance = noise1 + noise2
            mean_square = variance + s1**2 / groups[0].shape[1] + s2**2 / groups[1].shape[1]
            variance[variance <= VANISHING * mean_square] = np.inf
            largest = np.maximum(largest, ((s1 - s2) ** 2 / variance).max(axis=(1, 2)))
    return largest


def superdiagonals(rows: np.ndarray, small: np.ndarray, count: int) -> np.ndarray:
    """He and Chen's unbiased estimate of each superdiagonal's summed squared difference."""
    groups = _centred_groups(rows, small)
    squares = [group**2 for group in groups]
    sums_of_squares = [square.sum(axis=1) for square in squares]
    p = rows.shape[1]
    out = np.empty((len(small), count))
    for q in range(count):
        covariances, variances = [], []
        for group, square, diagonal in zip(groups, squares, sums_of_squares, strict=True):
            n = group.shape[1]
            s = np.einsum("bki,bki->bi", group[..., : p - q], group[..., q:])
            t = np.einsum("bki,bki->bi", square[..., : p - q], square[..., q:])
            covariances.append(s / (n - 1))
            # The unbiased variance of that covariance: its square less the unbiased square.
            crossed = diagonal[:, : p - q] * diagonal[:, q:]
            excess = n * t - crossed / (n - 1) - (n - 2) * (n + 1) * covariances[-1] ** 2
            variances.append(excess / (n * (n - 2) * (n - 3)))
        out[:, q] = ((covariances[0] - covariances[1]) ** 2 - sum(variances)).sum(axis=1)
    return out


def _centred_groups(rows: np.ndarray, small: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    order = np.argsort(~small, axis=1, kind="stable")
    m = np.count_nonzero(small[0])
    return centred(rows[order[:, :m]]), centred(rows[order[:, m:]])


def _scatter(rows: np.ndarray) -> np.ndarray:
    return rows.mT @ rows


def _entry_moments(group: np.ndarray, down: slice, across: slice) -> tuple[np.ndarray, np.ndarray]:
    """A block of a group's covariances (divisor n), and the variance of each: theta / n."""
    n = group.shape[1]
    a, b = group[..., down], group[..., across]
    covariance = a.mT @ b / n
    return covariance, ((a * a).mT @ (b * b) / n - covariance**2) / n
