"""Measure the skew and the unequal tails that make p-values too small (docs/tails.md).

Each measure must pass two bars: beyond what Gaussian rows of any covariance show by chance, and
large enough to move the level. benchmarks/tails.py checks the constants.
"""

from collections.abc import Sequence
from math import expm1, inf, lgamma, log, sqrt
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

_FEWEST_ROWS = 5
_FEWEST_FOR_SKEW = 3
_MOST_FEATURES = 600  # more would cost time and add little
_FEATURES_FOR_CORRELATION = 100
# Nominal chances of a false alarm, shared among the groups. The true ones are far smaller.
_CHANCE_OF_SKEW = 0.008
_CHANCE_OF_SPREAD = 0.012
_CHANCE_OF_UNEQUAL_SPREAD = 0.02
_CHANCE_OF_UNEQUAL_KURTOSIS = 0.02
# The sizes from which the level suffers.
_SKEW_THAT_MATTERS = 0.05
_SPREAD_THAT_MATTERS = 0.75
_KURTOSIS_THAT_MATTERS = 0.3
_LEAST_SPREAD = log(0.7)  # rows more even than this tell of the fit, and not of the tails
_LEAST_KURTOSIS = -0.25  # two light tails differ by the fit alone, which mixes small groups more


class Tails(NamedTuple):
    """The shape of some adjusted rows. Each `_noise` is a variance by chance."""

    rows: float
    dimension: float  # about tr(S)^2 / tr(S^2), with the leading patterns cut down
    spread: float  # the log of how much more the rows' lengths vary than Gaussian ones
    kurtosis: float  # the features' mean excess
    skew: float  # the features' mean skewness
    skew_ratio: float  # their mean squared skewness, over that of Gaussian features
    skew_effect: float
    spread_noise: float
    kurtosis_noise: float
    skew_noise: float


def measure(
    rows: np.ndarray, samples: int, cells: np.ndarray | None, subjects: int | None, centre: bool
) -> Tails | None:
    """One group's tails, measured in each cell alone, or None if no cell has enough rows."""
    if rows.shape[1] > _MOST_FEATURES:
        rows = rows[:, np.linspace(0, rows.shape[1] - 1, _MOST_FEATURES).astype(int)]
    parts, fitted = _parts(rows, cells), max(samples / len(rows) - 1, 0)
    large = [part for part in parts if len(part) >= _FEWEST_ROWS]
    parts = large or [part for part in parts if len(parts) > 1 and len(part) >= _FEWEST_FOR_SKEW]
    found = [tails for part in parts if (tails := _measure_cell(part, fitted, centre))]
    if not found:
        return None
    pooled = _pooled(found, repeats=max(len(rows) / (subjects or len(rows)), 1))
    return pooled if large else pooled._replace(spread_noise=inf)  # tiny cells show only skew


def skewed(groups: Sequence[Tails], least: float = _SKEW_THAT_MATTERS) -> list[int]:
    """The groups too skewed for their size. Small groups may share their evidence."""
    bar = _bar(_CHANCE_OF_SKEW, len(groups) + 1)
    together = bool(groups) and _skew_score(_pooled(groups)) > bar
    return [
        at
        for at, group in enumerate(groups)
        if group.skew_effect > least and (together or _skew_score(group) > bar)
    ]


def unequal(groups: Sequence[Tails]) -> tuple[list[int], list[int]]:
    """The groups whose tails are heavier than the rest's, and those whose tails are lighter."""
    heavier, lighter = [], []
    known = {at: group for at, group in enumerate(groups) if group.spread_noise < inf}
    tries = 2 * (len(known) - 1)
    for at, group in known.items() if tries else ():
        others = [known[other] for other in known if other != at]
        # The rest give their evidence together, but the risk is that of the most uneven pair.
        rest, sizes = _pooled(others), [other.rows for other in others]
        if _misleads(group, rest._replace(rows=max(sizes)), tries):
            heavier.append(at)
        elif _misleads(rest._replace(rows=min(sizes)), group, tries):
            lighter.append(at)
    return heavier, lighter


def _parts(rows: np.ndarray, cells: np.ndarray | None) -> list[np.ndarray]:
    return [rows] if cells is None else [rows[cells == cell] for cell in np.unique(cells)]


def _misleads(heavy: Tails, light: Tails, tries: int) -> bool:
    """Relabelling shares out the heavy rows, which understates the noise of a smaller group.

    Equal groups suffer too, if less, since most heavy-tailed samples fall short of their variance.
    """
    imbalance = (light.rows - heavy.rows) / (light.rows + heavy.rows)
    smallness = 1 / sqrt(min(light.rows, heavy.rows))
    spread = heavy.spread - max(light.spread, _LEAST_SPREAD)
    weight = imbalance + 0.5 + 2 * smallness * max(expm1(heavy.spread), 0) / heavy.dimension
    if (
        expm1(spread) * weight > _SPREAD_THAT_MATTERS
        and spread > 0
        and heavy.spread / sqrt(heavy.spread_noise) > _bar(_CHANCE_OF_SPREAD, tries)
        and spread / sqrt(heavy.spread_noise + light.spread_noise)
        > _bar(_CHANCE_OF_UNEQUAL_SPREAD, tries)
    ):
        return True
    kurtosis = heavy.kurtosis - light.kurtosis
    score = kurtosis / sqrt(heavy.kurtosis_noise + light.kurtosis_noise)
    return (
        score > _bar(_CHANCE_OF_UNEQUAL_KURTOSIS, tries)
        and heavy.kurtosis > _LEAST_KURTOSIS
        and kurtosis * (imbalance + 0.1 + smallness / 2) > _KURTOSIS_THAT_MATTERS
    )


def _measure_cell(rows: np.ndarray, fitted: float, centre: bool) -> Tails | None:
    """`fitted` is the number of fitted columns for each row that is left."""
    n = len(rows)
    rows = rows - rows.mean(axis=0) if centre else rows
    ranges = np.ptp(rows, axis=0)
    varies = ranges > 1e-12 * ranges.max()  # not the rounding error that a perfect fit leaves
    if not varies.any():
        return None
    rows = rows[:, varies] / ranges.max()
    units = rows / np.linalg.norm(rows, axis=0)
    spread, dimension = _spread_of_lengths(rows)
    kurtosis, jackknife = _kurtosis(units)
    overlap = _overlap(units)
    ordered, trimmed = np.sort(units, axis=0), max(n // 20, 1)
    skews, by_chance = _skewness(ordered), 6 * (n - 2) / ((n + 1) * (n + 3))
    if n >= _FEWEST_ROWS:
        # Outliers skew a symmetric sample too, but not what is left without them.
        lasting = float(np.mean(skews * _skewness(ordered[trimmed:-trimmed])))
    else:
        lasting = float(np.mean(skews**2)) / by_chance - 1
    widening = 1 + 4 * fitted  # a weighted fit leaves Gaussian rows a little uneven
    return Tails(
        rows=n,
        dimension=dimension,
        spread=spread,
        kurtosis=kurtosis,
        skew=float(skews.mean()),
        skew_ratio=float(np.mean(skews**2)) / by_chance,
        skew_effect=lasting * (1 + fitted) / n,  # the fit hides some skew by mixing the rows
        spread_noise=2 / (n - 2) * widening,
        kurtosis_noise=max(24 * (n - 1) / ((n + 4) * (n + 6)) * overlap * widening, jackknife),
        skew_noise=2 * overlap,
    )


def _spread_of_lengths(rows: np.ndarray) -> tuple[float, float]:
    """Gaussian rows' squared lengths vary as much as their inner products say, in any metric."""
    n, p = rows.shape
    values, vectors = np.linalg.eigh(rows @ rows.T if n < p else rows.T @ rows)
    real = values > 1e-10 * values[-1]
    values, vectors = values[real], vectors[:, real]
    shares = vectors**2 if n < p else (rows @ vectors) ** 2 / values
    # A strong pattern would hide the rows' own scales, so none may pass Marchenko-Pastur's edge.
    # Among wide rows an outlier is itself a pattern, and a cap below 4 would hide it.
    edge = (1 + sqrt(min(p / n, 1))) ** 2
    for _ in range(6):
        values = np.minimum(values, edge * values.mean())
    lengths = shares @ values
    own = lengths @ lengths
    dimension = (lengths.sum() ** 2 - own) / max(values @ values - own, 1e-9 * own)
    dimension = min(max(float(dimension), 1), 1e4)
    # Cube roots of chi-squares are nearly normal, and one outlier does not decide their variance.
    roots, half = np.cbrt(lengths), dimension / 2
    gaussian = expm1(lgamma(half + 2 / 3) + lgamma(half) - 2 * lgamma(half + 1 / 3))
    return log(max(roots.var(ddof=1) / roots.mean() ** 2 / gaussian, 0.1)), dimension


def _kurtosis(units: np.ndarray) -> tuple[float, float]:
    """The mean excess kurtosis of columns of unit length, and its jackknife variance."""
    n, shares = len(units), units**2
    fourth = (shares**2).sum(axis=0)
    without = (n + 1) * ((fourth - shares**2) / np.maximum(1 - shares, 1e-6) ** 2).mean(axis=1)
    return float((n + 2) * fourth.mean() - 3), float((n - 1) * without.var())


def _overlap(units: np.ndarray) -> float:
    """The mean fourth power of the correlations: one over the number of independent features."""
    n, p = units.shape
    if p == 1:
        return 1
    some = units[:, :_FEATURES_FOR_CORRELATION]
    squares = (some.T @ some) ** 2
    np.fill_diagonal(squares, 0)
    total = (n + 4) * np.vdot(squares, squares) - 6 * squares.sum()
    unbiased = ((n + 2) * total / (squares.size - len(squares)) + 3) / (n * n - 1)
    return (1 + (p - 1) * max(float(unbiased), 0)) / p


def _skewness(rows: np.ndarray) -> np.ndarray:
    centred = rows - rows.mean(axis=0)
    squares = centred**2
    return (squares * centred).mean(axis=0) / np.maximum(squares.mean(axis=0), 1e-16) ** 1.5


def _skew_score(tails: Tails) -> float:
    """Wilson and Hilferty's normal score for a scaled chi-square."""
    variance = tails.skew_noise / 9
    return (tails.skew_ratio ** (1 / 3) - 1 + variance) / sqrt(variance)


def _pooled(parts: Sequence[Tails], repeats: float = 1) -> Tails:
    """`repeats` rows count as one independent unit."""
    table = np.array(parts)
    rows, measures, noises = table[:, 0], table[:, 1:-3], table[:, -3:]
    weights = rows / rows.sum()
    return Tails(rows.sum() / repeats, *(weights @ measures), *(repeats * weights**2 @ noises))


def _bar(chance: float, tries: int) -> float:
    return NormalDist().inv_cdf(1 - chance / tries)
