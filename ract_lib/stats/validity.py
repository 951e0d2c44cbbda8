"""Recognise the settings in which docs/calibration.md finds that p-values cannot be trusted."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ract_lib.stats.options import Adjustment, TestOptions

# Ordinary residuals are near enough to exchangeable from this many samples.
_SAMPLES_PER_COLUMN = 100
_SAMPLES_PER_FEATURE = 2
# Weights mend whole samples that vary more, but not features with long tails of their own.
_BLUS_SAMPLES_PER_COLUMN = 30
_LONG_TAILS = 1.0  # mean excess kurtosis
_CORRELATION_SAMPLES = 25
_FEW_EXCEEDANCES = 5
# A mean squared z-score this large is far beyond chance, where it is about 1.
_PLAINLY_DIFFERENT = 6


@dataclass(frozen=True)
class AdjustedGroup:
    """One group's rows as they are permuted, and the fit that gave them."""

    name: str
    rows: np.ndarray
    samples: int
    rank: int  # of the design, intercept included


def adjustment_warnings(
    groups: Sequence[AdjustedGroup],
    adjustment: Adjustment,
    matrix: str,
    n_features: int,
    is_logged: bool = False,
) -> Iterator[str]:
    if adjustment == "none":
        yield from _unadjusted_warnings(groups, matrix)
    elif adjustment == "residuals":
        fewest = _SAMPLES_PER_FEATURE * n_features
        if few := [g for g in groups if g.samples < max(_SAMPLES_PER_COLUMN * g.rank, fewest)]:
            yield (
                f"Adjustment 'residuals' was fitted on few samples in {_listed(few)}, for "
                f"{n_features} features: such residuals are not exchangeable, so p-values are too "
                "small. Use adjustment 'blus'."
            )
    elif adjustment == "blus_unweighted":
        yield (
            "Adjustment 'blus_unweighted' is valid only for Gaussian data: if some samples vary "
            "more than others, p-values are too small. Adjustment 'blus' allows for that."
        )
    elif few := [g for g in groups if _is_small_and_long_tailed(g)]:
        yield (
            f"The features have long tails in {_listed(few)}. In groups this small that can make "
            "p-values too small, CLX's most of all"
            + ("." if is_logged else "; a log or another transform may help.")
        )
    few = [g for g in groups if g.samples < _CORRELATION_SAMPLES]
    if few and matrix != "covariance" and adjustment != "none":
        yield (
            f"In groups as small as {_listed(few)}, a correlation test's p-value runs a "
            "little too small; treat one near the threshold with care."
        )


def calibration_warnings(options: TestOptions, pvalue: float, n_resamples: int) -> list[str]:
    """The paper's ranking errs by a few permutations, which matters most for the smallest p."""
    is_papers = options.calibration == "paper" and options.combine == "min_p"
    if not is_papers or pvalue * (n_resamples + 1) > _FEW_EXCEEDANCES:
        return []
    return [
        "With calibration 'paper', a p-value this near the smallest possible arises by chance "
        "several times as often as it says. Use calibration 'exact' if its size matters."
    ]


def _is_small_and_long_tailed(group: AdjustedGroup) -> bool:
    if group.samples >= _BLUS_SAMPLES_PER_COLUMN * group.rank:
        return False
    squares = (group.rows / (np.abs(group.rows).max() or 1.0)) ** 2
    n, second, fourth = len(squares), squares.sum(axis=0) ** 2, (squares**2).sum(axis=0)
    kurtosis = (n + 2) * fourth[second > 0] / second[second > 0]  # 3 if Gaussian with mean zero
    return len(kurtosis) > 0 and kurtosis.mean() > 3 + _LONG_TAILS


def _listed(groups: Sequence[AdjustedGroup]) -> str:
    return " and ".join(
        f"{g.name} ({g.samples} samples, {g.rank} fitted column{'s' * (g.rank > 1)})"
        for g in groups
    )


def _unadjusted_warnings(groups: Sequence[AdjustedGroup], matrix: str) -> Iterator[str]:
    sizes = np.array([[len(group.rows)] for group in groups])
    means = np.array([group.rows.mean(axis=0) for group in groups])
    variances = np.array([group.rows.var(axis=0, ddof=1) for group in groups])
    if _between_group_ratio(means, variances / sizes) > _PLAINLY_DIFFERENT:
        yield (
            "The groups' means differ, but adjustment 'none' assumes that they are equal, so "
            "p-values cannot be trusted. Use adjustment 'blus'."
        )
    if matrix == "correlation" and (variances > 0).all():
        errors = np.broadcast_to(2 / (sizes - 1), means.shape)
        if _between_group_ratio(np.log(variances), errors) > _PLAINLY_DIFFERENT:
            yield (
                "The groups' variances differ, but a correlation test with adjustment 'none' "
                "assumes that they are equal, so p-values cannot be trusted. Use adjustment 'blus'."
            )


def _between_group_ratio(estimates: np.ndarray, errors: np.ndarray) -> float:
    """The estimates' variance between groups, over what their squared errors explain."""
    return float(estimates.var(axis=0, ddof=1).sum() / (errors.mean(axis=0).sum() or np.inf))
