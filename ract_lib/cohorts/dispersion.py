"""The trend of negative binomial dispersion with the mean, and the transform that evens it out.

After Anders and Huber (2010) and Love, Huber and Anders (2014), with one mean for all samples.
"""

from typing import NamedTuple

import numpy as np

from ract_lib.cohorts.measurements import Measurements
from ract_lib.cohorts.screening.nature import evenly

_GENES, _EXPRESSED = 1000, 5  # that the trend is fitted on, and the mean count that they exceed
_LEAST_DISPERSION, _LEAST_MEAN = 1e-6, 0.5
_HALVINGS = 20
_INLIERS = 1e-4, 15  # a gene's dispersion over the trend's
_TRIMMINGS, _STEPS = 11, 25


class Trend(NamedTuple):
    """At a mean count m, the dispersion is `floor + excess / m`."""

    floor: float
    excess: float = 0.0

    def stabilise(self, counts: np.ndarray) -> None:
        """In place: the integral of 1 / SD, which nears log2 for large counts."""
        knee = (1 + self.excess) / self.floor
        counts[:] = 2 * np.log2((np.sqrt(counts) + np.sqrt(counts + knee)) / 2)


def fit_trend(source: Measurements, columns: np.ndarray, factors: np.ndarray) -> Trend:
    """Where dispersion does not fall as the mean rises, the trend is flat."""
    means = sum(map(np.divide, source.samples(columns), factors)) / len(factors)
    chosen = np.argsort(means, kind="stable")
    if (expressed := int(np.sum(means > _EXPRESSED))) >= _GENES:
        chosen = chosen[-expressed:][evenly(expressed, _GENES)]
    means = np.asarray(means)[chosen]
    found = _dispersions(source.take(columns[chosen]), np.outer(factors, means))
    if not (varies := found > 2 * _LEAST_DISPERSION).any():
        return Trend(_LEAST_DISPERSION)
    return _falling(means[varies], found[varies]) or Trend(float(found[varies].mean()))


def _dispersions(counts: np.ndarray, means: np.ndarray) -> np.ndarray:
    """Each column's, by bisection on the slope of the Cox-Reid adjusted likelihood."""
    from scipy.special import digamma  # slow to import

    means = np.maximum(means, _LEAST_MEAN)
    step = np.log(max(10, len(counts)) / _LEAST_DISPERSION) / 2
    found = np.full(counts.shape[1], _LEAST_DISPERSION * np.exp(step))
    for _ in range(_HALVINGS):
        inflation = 1 + found * means
        terms = digamma(1 / found) - digamma(counts + 1 / found) + np.log(inflation)
        terms += found * (counts - means) / inflation
        weights = means / inflation
        slope = terms.sum(axis=0) / found**2 + (weights**2).sum(axis=0) / weights.sum(axis=0) / 2
        step /= 2
        found *= np.exp(np.sign(slope) * step)
    return found


def _falling(means: np.ndarray, dispersions: np.ndarray) -> Trend | None:
    """A gamma regression, repeated without the genes that lie far from it."""
    design, fit = np.column_stack([np.ones(len(means)), 1 / means]), np.array([0.1, 1.0])
    for _ in range(_TRIMMINGS):
        before, ratios = fit, dispersions / (design @ fit)
        near = (ratios > _INLIERS[0]) & (ratios < _INLIERS[1])
        for _ in range(_STEPS):
            if ((expected := design[near] @ fit) <= 0).any():
                return None
            fit = np.linalg.lstsq(design[near] / expected[:, None], dispersions[near] / expected)[0]
        if (fit <= 0).any():
            return None
        if np.sum(np.log(fit / before) ** 2) < 1e-6:
            break
    return Trend(*map(float, fit))
