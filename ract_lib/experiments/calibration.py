"""How often each method rejects when the null is true, adjustment included."""

from collections.abc import Iterable, Iterator
from typing import Literal, Self

import numpy as np
import pandas as pd
from pydantic import model_validator

from ract_lib.cohorts.prepared import Outline
from ract_lib.config import limits
from ract_lib.config.testing import Levels, Testing
from ract_lib.errors import InputError
from ract_lib.experiments import rates
from ract_lib.experiments.base import Context, Cost, Data, Experiment, Tables
from ract_lib.experiments.null_designs import NullDesign, correlated
from ract_lib.experiments.streams import stream
from ract_lib.stats.analysis import Comparison
from ract_lib.stats.decisions import Decision
from ract_lib.stats.design import Design
from ract_lib.stats.labellings import stream_key
from ract_lib.stats.layout import Layout
from ract_lib.stats.methods import cost_of_test
from ract_lib.stats.omnibus import omnibus_pvalue
from ract_lib.stats.options import Adjustment, TestOptions
from ract_lib.wording import suggest

Samples = Iterator[tuple[np.ndarray, np.ndarray]]  # each group's rows and covariates
_CHECKED_VALUES = 10**6
_SETTINGS_SHOWN = (
    "matrix n1 n2 adjustment n_resamples calibration covariate_effects unequal_variances"
)


class NullCheck(Experiment, Testing, NullDesign):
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
        limits.require_small_data_set(*self.most_rows, self.p)
        self.require_possible()
        if self.trend and (
            self.with_trends(self.methods) != self.methods or self.unequal_variances
        ):
            raise ValueError("a trend needs matrix: covariance, and methods other than sy")
        if self.cohort and (self.strata > 1 or self.asymmetric):
            raise ValueError("'strata' and 'asymmetric' are simulated; a cohort brings its own")
        if self.unequal_variances and self.matrix == "covariance":
            raise ValueError("with unequal_variances the null is true only for matrix: correlation")
        if self.level is not None and self.cohort is None:
            raise ValueError("'level' names a group of a cohort; give 'cohort' too")
        return self

    def check(self, context: Context) -> None:
        """How many rows the adjustment leaves is found by adjusting the first data set."""
        # Only the design counts, so a large data set is cut down to a few features.
        is_large = sum(self.most_rows) * self.p > _CHECKED_VALUES
        trial = self.model_copy(update={"p": 2}) if is_large else self
        _, layout = trial._laid_out(context, self._stream(context, 0))
        self._require_testable(layout, self._features(context))

    def _require_testable(self, layout: Layout, p: int) -> None:
        layout.require_testable()
        n1, n2 = [layout.sizes[0] // 2] * 2 if self.trend else sorted(layout.sizes)[-2:]
        self.require_sizes(self.methods, n1, n2, p)

    def cost(self, context: Context) -> Cost:
        p = self._features(context)
        each = cost_of_test(self.methods, *self.most_rows, p, self.n_resamples, self.matrix)
        cost = context.data.cost_with([each]) if context.data else Cost(*each)
        return cost.times(self.groups if self.groups > 2 else 1)

    def run(self, context: Context, units: Iterable[int]) -> pd.DataFrame:
        tally, options = rates.Tally("alpha", "pvalue"), self.options(self.n_resamples)
        for replicate in units:
            rng = self._stream(context, replicate)
            for method, kind, pvalue in self._pvalues(*self._laid_out(context, rng), options, rng):
                for alpha in self.alphas:
                    tally.add([alpha, kind], [Decision(method, bool(pvalue <= alpha))])
        return tally.table()

    def pool(self, context: Context, shards: list[pd.DataFrame]) -> Tables:
        about = {"check": context.name, "data": self.distribution, "p": self._features(context)}
        about |= {key: getattr(self, key) for key in _SETTINGS_SHOWN.split()}
        if context.data:
            about["data"] = f"{self.cohort}: {self._group_to_split(context.data.outline)}"
            about["covariate_effects"] = False  # only simulated groups are given any
        table = rates.pool(shards, "rate")
        table = table.drop(columns=["cutoff", "component", "mean_k", "mean_k_error"])
        table = rates.labelled(table, about, context.simulated)
        return {"calibration": table.assign(design=self._design_in_words(context))}

    def _design_in_words(self, context: Context) -> str:
        has_strata = self.strata > 1 or (
            context.data and context.data.prepared.design.strata is not None
        )
        counts = self.rows_per_subject or []
        parts = {
            "a trend": self.trend,
            f"{self.groups} groups": self.groups > 2 and not self.trend,
            f"{self.pairs} subjects in every group": self.pairs,
            "asymmetric": self.asymmetric,
            f"{' or '.join(map(str, counts))} rows each": counts,
            "uneven strata": has_strata,
        }
        return ", ".join(text for text, applies in parts.items() if applies)

    def _pvalues(
        self, rows: np.ndarray, layout: Layout, options: TestOptions, rng: np.random.Generator
    ) -> Iterator[tuple[str, str, float]]:
        try:
            self._require_testable(layout, rows.shape[1])
        except InputError:  # by the luck of this draw, which is then not counted
            return
        rows, _, options = layout.ready(rows, options)
        if len(layout.among) > 2:
            key = stream_key(rng)
            for method in self.methods:
                yield (
                    method,
                    "permutation",
                    omnibus_pvalue(rows, layout.exchanges, options, method, key),
                )
            return
        comparison = Comparison.under(layout.exchanges, rows, options, rng)
        for method in self.methods:
            yield method, "permutation", (result := comparison.result(method)).pvalue
            if result.asymptotic_pvalue is not None:
                yield method, "asymptotic", result.asymptotic_pvalue

    def _features(self, context: Context) -> int:
        return len(context.data.outline.features) if context.data else self.p

    def _stream(self, context: Context, replicate: int) -> np.random.Generator:
        return stream(context.seed, "calibration", context.name, replicate)

    def _laid_out(self, context: Context, rng: np.random.Generator) -> tuple[np.ndarray, Layout]:
        rows, design = self.data_set(context.data, rng)
        if self.unequal_variances and (self.has_design or context.data):
            rows = rows * 2 ** rng.uniform(-1, 1, (self.groups, rows.shape[1]))[design.groups]
        layout = Layout(
            design, self.adjustment, self.matrix, None if self.trend else range(self.groups)
        )
        return rows, layout

    def data_set(self, cohort: Data | None, rng: np.random.Generator) -> tuple[np.ndarray, Design]:
        if cohort and (self.has_design or cohort.outline.is_restricted):
            return self.drawn(cohort.prepared, self._group_to_split(cohort.outline), rng)
        if self.has_design:
            return self.simulated(self.p, self.distribution, self.covariate_effects, rng)
        rows, covariates = zip(
            *(self._split(cohort, rng) if cohort else self._simulate(rng)), strict=True
        )
        return np.vstack(rows), Design.of_groups(["a group"] * 2, covariates)

    def _group_to_split(self, outline: Outline) -> str:
        sizes = outline.group_sizes
        level = self.level or max(sizes, key=sizes.__getitem__)
        if level not in sizes:
            raise InputError(
                f"level '{level}' is not a group of the cohort; {suggest(level, sizes)}"
            )
        if outline.is_scan:
            raise InputError("a calibration check needs a cohort with one gene set, not a scan")
        if (needed := self.n1 + self.n2) > sizes[level] and not self.pairs:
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
            rows = correlated(rng.standard_normal((n, self.p)), self.distribution, rng)
            covariates = np.empty((n, 0))
            if self.unequal_variances and is_second:
                rows *= 2 ** rng.uniform(-1, 1, self.p)
            if self.covariate_effects:
                age, sex = rng.normal(is_second, 1, n), rng.random(n) < (0.7 if is_second else 0.5)
                covariates = np.column_stack([age, sex])
                rows += rng.normal(size=self.p) + covariates @ rng.normal(size=(2, self.p))
            yield rows, covariates
