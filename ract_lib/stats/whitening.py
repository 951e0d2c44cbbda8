"""Ridge whitening, and a fit that does not show in the whitened rows.

`blus` weighs a sample by its whole length, which the strong patterns decide. Whitening brings out
what the sample has beside them. That part varies in scale on its own, so those weights leave the
whitened rows of one fit correlated, and the test takes that for a difference between the groups.
"""

from collections.abc import Callable, Sequence
from functools import cache

import numpy as np

from ract_lib.stats import blus
from ract_lib.stats.kernel.inputs import unit_of
from ract_lib.stats.kernel.reference import centred, narrowed, normalised

Columns = tuple[int, ...] | None  # None is all

_MOST_REWEIGHTINGS = 8
_SETTLED = 0.01  # the relative change in the scales at which reweighting stops


class Refit:
    """The whitened counterpart of some adjusted rows, made only when a method asks for it.

    It stands for `adjusted` alone: other rows under the same options are whitened as they are.
    """

    def __init__(self, adjusted: np.ndarray, whitened: Callable[[Columns], np.ndarray]):
        self.adjusted, self.whitened = adjusted, cache(whitened)


def subset(rows: np.ndarray, columns: Columns) -> np.ndarray:
    return rows if columns is None else rows[:, list(columns)]


def standardised(rows: np.ndarray, centre: bool = False) -> np.ndarray:
    """Features of equal variance, in a basis of no more columns than there are rows."""
    rows = rows / unit_of(rows, axis=0)
    return narrowed(normalised(centred(rows) if centre else rows))


def whitened(scores: np.ndarray) -> np.ndarray:
    """Rotate onto the principal axes, and divide each by sqrt(d + mean d)."""
    variances, axes = np.linalg.eigh(scores.T @ scores)
    ridge = variances.sum() / max(np.count_nonzero(variances > 1e-10 * variances[-1]), 1)
    return scores @ (axes / np.sqrt(np.maximum(variances, 0) + (ridge or 1.0)))


def refitted(fits: Sequence[tuple[np.ndarray, np.ndarray]]) -> list[np.ndarray]:
    """Each fit's standardised BLUS rows, from its ordinary residuals and its basis."""
    residuals, bases = zip(*fits, strict=True)
    ends = np.cumsum([len(basis) for basis in bases])[:-1]
    scores = np.split(standardised(np.vstack(residuals)), ends)
    return list(map(blus.weighted_blus, scores, bases, _scales(scores, bases, ends)))


def _scales(
    scores: Sequence[np.ndarray], bases: Sequence[np.ndarray], ends: np.ndarray
) -> list[np.ndarray]:
    """Rescale the samples until each is as long as the rest, whitened by all the others."""
    scales = [np.ones((len(basis), 1)) for basis in bases]
    for step in range(_MOST_REWEIGHTINGS):
        weighted = [np.linalg.qr(basis / own)[0] for basis, own in zip(bases, scales, strict=True)]
        scaled = zip(map(np.divide, scores, scales), weighted, strict=True)
        rows = whitened(np.vstack([each - basis @ (basis.T @ each) for each, basis in scaled]))
        free = 1 - np.concatenate(list(map(blus.squared_lengths, weighted)))
        # A sample that is fitted exactly says nothing about its scale.
        leverages = blus.squared_lengths(rows) / np.where(free > 1e-8, free, np.nan)
        if step == 0:
            plain = np.vstack(list(map(blus.weighted_blus, np.split(rows, ends), bases, scales)))
            if (overlap := blus.mean_squared_cosine(plain)) is None:
                break
            gaussian_spread = 2 * overlap / (1 - np.nanmean(leverages)) ** 2
        # A row shrinks its own direction in the whitening, and the odds of its leverage undo that.
        before = np.concatenate(scales).ravel()
        found = np.split(np.maximum(before**2 * leverages / (1 - leverages), 1e-100), ends)
        if (variances := blus.shrunk(found, gaussian_spread)) is None:
            return [np.ones_like(own) for own in scales]
        scales = [np.sqrt(own)[:, None] for own in variances]
        if np.allclose(np.concatenate(scales).ravel(), before, rtol=_SETTLED, atol=0):
            break
    return scales
