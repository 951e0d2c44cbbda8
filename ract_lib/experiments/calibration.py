"""How often each method rejects when the null is true, adjustment included."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ract_lib.cohorts.prepared import Outline, PreparedCohort
from ract_lib.config.experiments import NullCheck
from ract_lib.errors import InputError
from ract_lib.experiments.rates import Tally
from ract_lib.experiments.streams import stream
from ract_lib.stats.adjustment import adjust
from ract_lib.stats.analysis import Comparison
from ract_lib.stats.decisions import Decision

_AUTOCORRELATION = 0.5
_T_FREEDOM = 5


@dataclass(frozen=True)
class Sample:
    rows: np.ndarray
    covariates: np.ndarray | None


def count_false_rejections(
    name: str,
    settings: NullCheck,
    replicates: Iterable[int],
    seed: int,
    cohort: PreparedCohort | None = None,
) -> pd.DataFrame:
    tally, options = Tally("alpha", "pvalue"), settings.options(settings.n_resamples)
    for replicate in replicates:
        rng = stream(seed, "calibration", name, replicate)
        samples = _split(cohort, settings, rng) if cohort else _simulate(settings, rng)
        first, second = (
            adjust(sample.rows, sample.covariates, settings.adjustment, "a group", settings.matrix)
            for sample in samples
        )
        comparison = Comparison(first, second, options, rng)
        for method in settings.methods:
            result = comparison.result(method)
            pvalues = {"permutation": result.pvalue, "asymptotic": result.asymptotic_pvalue}
            for kind, pvalue in pvalues.items():
                for alpha in settings.alphas:
                    if pvalue is not None:
                        tally.add([alpha, kind], [Decision(method, bool(pvalue <= alpha))])
    return tally.table()


def group_to_split(settings: NullCheck, outline: Outline) -> str:
    sizes = outline.group_sizes
    level = settings.level or max(sizes, key=sizes.__getitem__)
    if level not in sizes:
        raise InputError(f"level '{level}' is not a group of the cohort: {', '.join(sizes)}")
    if outline.is_scan:
        raise InputError("a calibration check needs a cohort with one gene set, not a scan")
    if settings.n1 + settings.n2 > sizes[level]:
        raise InputError(
            f"n1 + n2 is {settings.n1 + settings.n2}, but {level} has only {sizes[level]} samples"
        )
    return level


def _split(cohort: PreparedCohort, settings: NullCheck, rng: np.random.Generator) -> list[Sample]:
    """Refitting removes whatever the whole group's fit did, so its residuals serve as the data."""
    group = cohort.groups[group_to_split(settings, cohort.outline)]
    drawn = rng.choice(len(group.residuals), settings.n1 + settings.n2, replace=False)
    return [
        Sample(group.residuals[half], group.design[half]) for half in np.split(drawn, [settings.n1])
    ]


def _simulate(settings: NullCheck, rng: np.random.Generator) -> list[Sample]:
    samples = []
    for is_second, n in enumerate((settings.n1, settings.n2)):
        rows, covariates = rng.standard_normal((n, settings.p)), None
        for column in range(1, settings.p):
            rows[:, column] *= np.sqrt(1 - _AUTOCORRELATION**2)
            rows[:, column] += _AUTOCORRELATION * rows[:, column - 1]
        if settings.distribution == "t":
            rows /= np.sqrt(rng.chisquare(_T_FREEDOM, (n, 1)) / _T_FREEDOM)
        elif settings.distribution == "lognormal":
            rows = np.exp(rows)
        if settings.unequal_variances and is_second:
            rows *= 2 ** rng.uniform(-1, 1, settings.p)
        if settings.covariate_effects:
            age, sex = rng.normal(is_second, 1, n), rng.random(n) < (0.7 if is_second else 0.5)
            covariates = np.column_stack([age, sex])
            rows += rng.normal(size=settings.p) + covariates @ rng.normal(size=(2, settings.p))
        samples.append(Sample(rows, covariates))
    return samples
