"""Samples far from the rest of their group."""

from collections.abc import Mapping

import numpy as np

from ract_lib.cohorts.ledger import Ledger
from ract_lib.cohorts.prepared import Group
from ract_lib.cohorts.screening.nature import Nature
from ract_lib.stats.adjustment import design_basis

_FEW_SAMPLES = 5
_FAR = 3  # times the median distance from the group's centre
_TAIL = 2  # robust standard deviations of the log distance, beyond log(n)
_GAP = 3  # times the distance of the next farthest sample
_NEXT_FARTHEST = 1.7  # or this, if more
_WEIGHT = 0.02  # of the group's variance, below which a sample decides nothing
_MOST_NAMED = 8


def warn_of_outliers(
    groups: Mapping[str, Group],
    residuals: Mapping[str, np.ndarray],
    weights: np.ndarray,
    names: np.ndarray,
    nature: Nature,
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
        rows, squares = _without_the_farthest(rows, group.design, weights)
        if (usual := np.median(squares)) <= 1e-24 * squares.max():
            continue
        ratios = np.sqrt(np.maximum(squares / usual, 1e-12))
        logs.append(np.log(ratios))
        for row in np.flatnonzero((ratios > _FAR) & (squares > _WEIGHT * squares.sum())):
            parts = rows[row] ** 2 * weights
            top = parts.argmax()
            is_one_feature = parts[top] > parts.sum() / 2
            if is_one_feature and nature.zeros_are_data and rows[row, top] < 0:
                continue  # a gene that is off
            cause = f", mostly in '{names[top]}'" if is_one_feature else ""
            found.append((ratios[row], group.sample_ids[row], f"in '{name}'{cause}"))
    if not found:
        return ()
    pooled = np.concatenate(logs)
    # Long tails widen the limit, and so do more samples, of which some must lie far out.
    spread = np.median(np.abs(pooled)) / 0.6745
    limit = np.exp(spread * (_TAIL + np.log(len(pooled))))
    # No tail has a wide gap in it.
    farthest = np.exp(np.sort(pooled)[::-1][: 2 + len(pooled) // 20])
    beyond = farthest[:-1][farthest[:-1] > _GAP * np.maximum(farthest[1:], _NEXT_FARTHEST)]
    limit = min(limit, 0.999 * beyond.min(initial=np.inf))
    limit *= 1 + (8 / len(pooled)) ** 2  # few samples give a poor median
    found = sorted((each for each in found if each[0] > limit), reverse=True)
    if texts := [f"'{s}' ({r:,.1f} times, {at})" for r, s, at in found if s not in explained]:
        more = f" and {len(texts) - _MOST_NAMED:,} more" * (len(texts) > _MOST_NAMED)
        ledger.warn(
            "Outlying samples, several times as far from their group's centre as is usual, can "
            f"make or hide a difference: {', '.join(texts[:_MOST_NAMED])}{more}. Check them; "
            "select.exclude_ids leaves samples out."
        )
    return tuple(sample for _, sample, _ in found)


def _without_the_farthest(
    rows: np.ndarray, design: np.ndarray, weights: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """An outlier drags the fit with it, so fit again. Return the residuals and squared lengths."""
    basis = design_basis(design, len(rows))
    free = np.maximum(1 - (basis**2).sum(axis=1), 1e-6)
    squares = np.einsum("ij,ij,j->i", rows, rows, weights) / free
    near = np.ones(len(rows), dtype=bool)
    near[np.argsort(-squares)[: max(1, (len(rows) - basis.shape[1]) // 10)]] = False
    inverse = np.linalg.pinv(basis.T @ (basis * near[:, None]), 1e-9, hermitian=True)
    rows = rows - basis @ (inverse @ (basis.T * near) @ rows)
    leverage = ((basis @ inverse) * basis).sum(axis=1)
    expected = np.maximum(np.where(near, 1 - leverage, 1 + leverage), 1e-6)
    return rows, np.einsum("ij,ij,j->i", rows, rows, weights) / expected
