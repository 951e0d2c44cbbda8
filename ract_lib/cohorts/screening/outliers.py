"""Samples far from the rest of their group."""

from collections.abc import Mapping

import numpy as np

from ract_lib.cohorts.ledger import Ledger
from ract_lib.cohorts.prepared import Group

_FEW_SAMPLES = 5
_FAR = 3  # times the median distance from the group's centre
_TAIL = 2  # robust standard deviations of the log distance, beyond log(n)
_WEIGHT = 0.02  # of the group's variance, below which a sample decides nothing
_MOST_NAMED = 8


def warn_of_outliers(
    groups: Mapping[str, Group],
    residuals: Mapping[str, np.ndarray],
    weights: np.ndarray,
    names: np.ndarray,
    explained: set[str],
    ledger: Ledger,
) -> tuple[str, ...]:
    """Return them, the farthest first. Those `explained` by another warning are not named again.

    `weights` multiply the features' squares.
    """
    found, logs = [], []
    for name, group in groups.items():
        rows = residuals[name]
        if len(rows) - group.design.shape[1] < _FEW_SAMPLES:
            continue
        # An outlier drags the mean with it, so measure from the mean of the nearer samples.
        squares = np.einsum("ij,ij,j->i", rows, rows, weights)
        near = squares <= np.quantile(squares, 0.75)
        centre = near @ rows / near.sum()
        squares += centre**2 @ weights - 2 * (rows @ (centre * weights))
        if (usual := np.median(squares)) <= 1e-12 * squares.max():
            continue
        ratios = np.sqrt(np.maximum(squares / usual, 1e-12))
        logs.append(np.log(ratios))
        for row in np.flatnonzero((ratios > _FAR) & (squares > _WEIGHT * squares.sum())):
            parts = (rows[row] - centre) ** 2 * weights
            cause = f", mostly in '{names[parts.argmax()]}'" * int(parts.max() > parts.sum() / 2)
            found.append((ratios[row], group.sample_ids[row], f"in '{name}'{cause}"))
    if not found:
        return ()
    pooled = np.concatenate(logs)
    # Long tails widen the limit, and so do more samples, of which some must lie far out.
    spread = np.median(np.abs(pooled)) / 0.6745
    limit = np.exp(spread * (_TAIL + np.log(len(pooled))))
    found = sorted((each for each in found if each[0] > limit), reverse=True)
    if texts := [f"'{s}' ({r:,.1f} times, {at})" for r, s, at in found if s not in explained]:
        more = f" and {len(texts) - _MOST_NAMED:,} more" * (len(texts) > _MOST_NAMED)
        ledger.warn(
            "Outlying samples, several times as far from their group's centre as is usual, can "
            f"make or hide a difference: {', '.join(texts[:_MOST_NAMED])}{more}. Check them; "
            "select.exclude_ids leaves samples out."
        )
    return tuple(sample for _, sample, _ in found)
