"""Recognise the settings in which docs/calibration.md finds that p-values cannot be trusted."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ract_lib.stats.options import Adjustment

# Ordinary residuals are near enough to exchangeable from this many samples.
_SAMPLES_PER_COLUMN = 50
_SAMPLES_PER_FEATURE = 2
# BLUS passes a share of each outlier, about rank / samples, on to its group's other rows.
# The warning goes by size alone: splits that look Gaussian were no better calibrated than others.
_BLUS_SAMPLES_PER_COLUMN = 10
# A mean squared z-score this large is far beyond chance, where it is about 1.
_PLAINLY_DIFFERENT = 6


@dataclass(frozen=True)
class Permuted:
    """One group's rows as they are permuted, and the fit that gave them."""

    name: str
    rows: np.ndarray
    samples: int
    rank: int  # of the design, intercept included


def doubts(
    groups: Sequence[Permuted], adjustment: Adjustment, matrix: str, n_features: int
) -> Iterator[str]:
    if adjustment == "none":
        yield from _unadjusted(groups, matrix)
    elif adjustment == "residuals":
        fewest = _SAMPLES_PER_FEATURE * n_features
        if few := [g for g in groups if g.samples < max(_SAMPLES_PER_COLUMN * g.rank, fewest)]:
            yield (
                f"Adjustment 'residuals' was fitted on few samples in {_listed(few)}, for "
                f"{n_features} features: such residuals are not exchangeable, so p-values are too "
                "small. Use adjustment 'blus'."
            )
    elif few := [g for g in groups if g.samples < _BLUS_SAMPLES_PER_COLUMN * (g.rank + 1)]:
        yield (
            f"The p-value is exact only for Gaussian data. In groups as small as {_listed(few)}, "
            "heavy tails make it somewhat too small, so treat one near the threshold with care."
        )


def _listed(groups: Sequence[Permuted]) -> str:
    return " and ".join(
        f"{g.name} ({g.samples} samples, {g.rank} fitted column{'s' * (g.rank > 1)})"
        for g in groups
    )


def _unadjusted(groups: Sequence[Permuted], matrix: str) -> Iterator[str]:
    sizes = np.array([[len(group.rows)] for group in groups])
    means = np.array([group.rows.mean(axis=0) for group in groups])
    variances = np.array([group.rows.var(axis=0, ddof=1) for group in groups])
    if _spread(means, variances / sizes) > _PLAINLY_DIFFERENT:
        yield (
            "The groups' means differ, but adjustment 'none' assumes that they are equal, so "
            "p-values cannot be trusted. Use adjustment 'blus'."
        )
    if matrix == "correlation" and (variances > 0).all():
        log_variances = np.log(variances)
        if (
            _spread(log_variances, np.broadcast_to(2 / (sizes - 1), means.shape))
            > _PLAINLY_DIFFERENT
        ):
            yield (
                "The groups' variances differ, but a correlation test with adjustment 'none' "
                "assumes that they are equal, so p-values cannot be trusted. Use adjustment 'blus'."
            )


def _spread(estimates: np.ndarray, errors: np.ndarray) -> float:
    """The estimates' variance between groups, over what their squared errors explain."""
    return float(estimates.var(axis=0, ddof=1).sum() / (errors.mean(axis=0).sum() or np.inf))
