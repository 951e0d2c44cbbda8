"""How often each method rejects when the null is true, adjustment included."""

from collections.abc import Iterable, Iterator
from typing import Literal, Self

import numpy as np
import pandas as pd
from pydantic import model_validator

from ract_lib.cohorts.prepared import Outline
from ract_lib.config import limits
from ract_lib.config.testing import GroupSize, Levels, Testing
from ract_lib.errors import InputError
from ract_lib.experiments import rates
from ract_lib.experiments.base import Context, Cost, Data, Experiment, Tables
from ract_lib.experiments.streams import stream
from ract_lib.stats.adjustment import adjust
from ract_lib.stats.analysis import Comparison
from ract_lib.stats.decisions import Decision
from ract_lib.stats.methods import cost_of_test
from ract_lib.stats.options import Adjustment
from ract_lib.wording import suggest

Samples = Iterator[tuple[np.ndarray, np.ndarray | None]]  # each group's rows and covariates
_AUTOCORRELATION = 0.5
_T_FREEDOM = 5
_CHECKED_VALUES = 10**6


class NullCheck(Experiment, Testing):
    rule, task = "check_calibration", "check calibration"
    tables = ("calibration",)

    cohort: str | None = None
    """Split one group of this cohort at random. Default: simulate."""
    level: str | None = None
    """The group that is split. Default: the largest."""
    distribution: Literal["gaussian", "t", "lognormal"] = "gaussian"
    """`gaussian` has AR(0.5) correlation; `lognormal` is its exponential; `t` has 5 degrees."""
    p: limits.Features = 20
    """Simulated features."""
    covariate_effects: bool = False
    """Give the simulated groups different means, and different effects of age and sex."""
    unequal_variances: bool = False
    """Rescale each of group 2's features by 0.5 to 2; needs `matrix: correlation`."""
    n1: GroupSize = 20
    """Samples in group 1."""
    n2: GroupSize = 20
    """Samples in group 2."""
    adjustment: Adjustment = "blus"
    """Applied to each data set, within its two groups."""
    alphas: Levels = [0.005, 0.05]  # noqa: RUF012
    """The levels at which rejections are counted."""
    replicates: limits.Replicates = 2000
    """Null data sets."""
    n_resamples: limits.Resamples = 199
    """Permutations for each."""

    @model_validator(mode="after")
    def _null_is_true(self) -> Self:
        limits.require_few_permutations(self.replicates, self.n_resamples)
        limits.require_small_data_set(self.n1, self.n2, self.p)
        if self.unequal_variances and self.matrix == "covariance":
            raise ValueError("with unequal_variances the null is true only for matrix: correlation")
        if self.level is not None and self.cohort is None:
            raise ValueError("'level' names a group of a cohort; give 'cohort' too")
        return self

    def check(self, context: Context) -> None:
        """How many rows the adjustment leaves is found by adjusting the first data set."""
        # Only the design counts, so a large data set is cut down to a few features.
        is_large = (self.n1 + self.n2) * self.p > _CHECKED_VALUES
        trial = self.model_copy(update={"p": 2}) if is_large else self
        first, second = trial._adjusted(context, self._stream(context, 0))
        self.require_sizes(self.methods, len(first), len(second), self._features(context))

    def cost(self, context: Context) -> Cost:
        p = self._features(context)
        each = cost_of_test(self.methods, self.n1, self.n2, p, self.n_resamples, self.matrix)
        return context.data.cost_with([each]) if context.data else Cost(*each)

    def run(self, context: Context, units: Iterable[int]) -> pd.DataFrame:
        tally, options = rates.Tally("alpha", "pvalue"), self.options(self.n_resamples)
        for replicate in units:
            rng = self._stream(context, replicate)
            first, second = self._adjusted(context, rng)
            comparison = Comparison(first, second, options, rng)
            for method in self.methods:
                result = comparison.result(method)
                pvalues = {"permutation": result.pvalue, "asymptotic": result.asymptotic_pvalue}
                for kind, pvalue in pvalues.items():
                    for alpha in self.alphas:
                        if pvalue is not None:
                            tally.add([alpha, kind], [Decision(method, bool(pvalue <= alpha))])
        return tally.table()

    def pool(self, context: Context, shards: list[pd.DataFrame]) -> Tables:
        about = {"check": context.name, "data": self.distribution, "p": self._features(context)}
        about |= self.model_dump(include={"n1", "n2", "adjustment", "matrix", "n_resamples"})
        about |= self.model_dump(include={"calibration", "covariate_effects", "unequal_variances"})
        if context.data:
            about["data"] = f"{self.cohort}: {self._group_to_split(context.data.outline)}"
        table = rates.pool(shards, "rate")
        table = table.drop(columns=["cutoff", "component", "mean_k", "mean_k_error"])
        return {"calibration": rates.labelled(table, about, context.simulated)}

    def _features(self, context: Context) -> int:
        return len(context.data.outline.features) if context.data else self.p

    def _stream(self, context: Context, replicate: int) -> np.random.Generator:
        return stream(context.seed, "calibration", context.name, replicate)

    def _adjusted(self, context: Context, rng: np.random.Generator) -> list[np.ndarray]:
        samples = self._split(context.data, rng) if context.data else self._simulate(rng)
        return [adjust(*sample, self.adjustment, "a group", self.matrix) for sample in samples]

    def _group_to_split(self, outline: Outline) -> str:
        sizes = outline.group_sizes
        level = self.level or max(sizes, key=sizes.__getitem__)
        if level not in sizes:
            raise InputError(
                f"level '{level}' is not a group of the cohort; {suggest(level, sizes)}"
            )
        if outline.is_scan:
            raise InputError("a calibration check needs a cohort with one gene set, not a scan")
        if (needed := self.n1 + self.n2) > sizes[level]:
            raise InputError(f"n1 + n2 is {needed}, but {level} has only {sizes[level]} samples")
        return level

    def _split(self, cohort: Data, rng: np.random.Generator) -> Samples:
        """Refitting removes whatever the whole group's fit did, so its residuals serve as data."""
        group = cohort.groups[self._group_to_split(cohort.outline)]
        drawn = rng.choice(len(group.residuals), self.n1 + self.n2, replace=False)
        for half in np.split(drawn, [self.n1]):
            yield group.residuals[half], group.design[half]

    def _simulate(self, rng: np.random.Generator) -> Samples:
        for is_second, n in enumerate((self.n1, self.n2)):
            rows, covariates = rng.standard_normal((n, self.p)), None
            for column in range(1, self.p):
                rows[:, column] *= np.sqrt(1 - _AUTOCORRELATION**2)
                rows[:, column] += _AUTOCORRELATION * rows[:, column - 1]
            if self.distribution == "t":
                rows /= np.sqrt(rng.chisquare(_T_FREEDOM, (n, 1)) / _T_FREEDOM)
            elif self.distribution == "lognormal":
                rows = np.exp(rows)
            if self.unequal_variances and is_second:
                rows *= 2 ** rng.uniform(-1, 1, self.p)
            if self.covariate_effects:
                age, sex = rng.normal(is_second, 1, n), rng.random(n) < (0.7 if is_second else 0.5)
                covariates = np.column_stack([age, sex])
                rows += rng.normal(size=self.p) + covariates @ rng.normal(size=(2, self.p))
            yield rows, covariates
