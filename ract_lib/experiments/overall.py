"""The tests that take a whole cohort at once: all its groups, or a trend."""

from abc import abstractmethod
from collections.abc import Iterable
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from ract_lib.cohorts.prepared import FeatureSet, Plan
from ract_lib.experiments.base import Context, Cost, Tables
from ract_lib.experiments.cohort_options import options_for
from ract_lib.experiments.full_tests import Family, why_stopped, with_adjusted_pvalues
from ract_lib.experiments.rates import labelled
from ract_lib.experiments.streams import stream
from ract_lib.stats.layout import Layout
from ract_lib.stats.methods import cost_of_test
from ract_lib.stats.omnibus import Omnibus
from ract_lib.stats.options import TestOptions
from ract_lib.stats.results import OmnibusResult, TrendResult
from ract_lib.stats.trend import Trend
from ract_lib.stats.validity import RACT_ALONE

_LOADINGS_IN_A_SCAN = 20
_COLUMNS = (
    "gene_set",
    "method",
    "n",
    "p",
    "pvalue",
    "effect",
    "statistic",
    "n_resamples",
    "exhaustive",
    "description",
)


class OverallTests(Family):
    """A unit is one set of features. A shard has a column of records for each further table."""

    kind: ClassVar[str]  # of its plan

    @property
    def tested_methods(self) -> list[str]:
        return self.methods

    @abstractmethod
    def results(
        self, context: Context, layout: Layout, features: FeatureSet, options: TestOptions
    ) -> Iterable[tuple[OmnibusResult | TrendResult, dict[str, Any]]]:
        """Each method's result, and its other cells."""

    def plan(self, context: Context) -> Plan | None:
        return context.cohort.outline.plan_of(self.kind)

    def units(self, context: Context) -> int:
        return len(context.cohort.outline.sets) if self.plan(context) else 0

    def contrasts(self, plan: Plan) -> list[int]:
        """How many rows the first group of each two-sample statistic has."""
        return [sum(plan.rows) // 2] * 2

    def cost(self, context: Context) -> Cost:
        if (plan := self.plan(context)) is None:
            return Cost()
        n, count = sum(plan.rows), self.resample_count(context)
        return context.cohort.cost_with(
            cost_of_test([method], size, n - size, len(features.columns), count, self.matrix)
            for features in context.cohort.outline.sets
            for method in self.tested_methods
            for size in self.contrasts(plan)
        ).times(1 / self.units(context))

    def run(self, context: Context, units: Iterable[int]) -> pd.DataFrame:
        outline, plan, rows = context.cohort.outline, self.plan(context), []
        assert plan is not None
        layout, count = context.cohort.prepared.layout(plan.groups), self.resample_count(context)
        for features in map(outline.sets.__getitem__, units):
            options = options_for(self, outline, features, count, context.threads)
            for result, cells in self.results(context, layout, features, options):
                about = {"gene_set": features.name, "description": features.description}
                rows.append({key: about.get(key, getattr(result, key, None)) for key in _COLUMNS})
                rows[-1] |= cells | {"ract_alone": RACT_ALONE in result.warnings}
        return pd.DataFrame(rows)

    def pool(self, context: Context, shards: list[pd.DataFrame]) -> Tables:
        main, *details = self.tables
        tests = pd.concat(
            shards or [pd.DataFrame(columns=[*_COLUMNS, *details])], ignore_index=True
        )
        own = tests.drop(columns=[*details, "ract_alone"], errors="ignore")
        tables = {main: with_adjusted_pvalues(own)}
        for name in details:
            records = [
                {"gene_set": test["gene_set"], "method": test["method"]} | record
                for test in tests.to_dict("records")
                for record in test[name]
            ]
            tables[name] = pd.DataFrame(records)
        about = {"cohort": context.name}
        return {name: labelled(table, about, context.simulated) for name, table in tables.items()}

    def _stream(self, context: Context, features: FeatureSet) -> np.random.Generator:
        return stream(context.seed, context.name, features.name, self.kind)


class OmnibusTests(OverallTests):
    rule = kind = "omnibus"
    task = "test all groups"
    tables = ("omnibus", "omnibus_groups")

    def describe(self, context: Context) -> Iterable[str]:
        if plan := self.plan(context):
            yield f"Would test all {len(plan.groups)} groups at once, and find those that stand out"

    def contrasts(self, plan: Plan) -> list[int]:
        """Allows for a step down through half the groups."""
        return list(plan.rows) * max(1, 3 * len(plan.rows) // 8)

    def results(
        self, context: Context, layout: Layout, features: FeatureSet, options: TestOptions
    ) -> Iterable[tuple[OmnibusResult, dict[str, Any]]]:
        cohort = context.cohort.prepared
        rows = cohort.sample_rows(features)
        for method in self.methods:
            test = Omnibus(rows, layout, options, method, self._stream(context, features))
            result = test.result(context.alpha, sequential=cohort.outline.is_scan)
            groups = [each._asdict() for each in result.by_group]
            yield result, {"groups": len(groups), "omnibus_groups": groups}


class TrendTests(OverallTests):
    rule = kind = "trend"
    task = "test the trend"
    tables = ("trends", "trend_variances", "trend_loadings")

    @property
    def tested_methods(self) -> list[str]:
        return self.with_trends(self.methods)

    def check(self, context: Context) -> None:
        if (plan := self.plan(context)) is None:
            return
        outline, half = context.cohort.outline, sum(plan.rows) // 2
        for features in outline.sets:
            options_for(self, outline, features, n_resamples=1)
            self.require_sizes(self.tested_methods, half, half, len(features.columns))

    def describe(self, context: Context) -> Iterable[str]:
        if self.plan(context):
            variable, methods = context.cohort.outline.variable, ", ".join(self.tested_methods)
            yield f"Would test a trend along {variable} ({methods})"

    def results(
        self, context: Context, layout: Layout, features: FeatureSet, options: TestOptions
    ) -> Iterable[tuple[TrendResult, dict[str, Any]]]:
        cohort, outline = context.cohort.prepared, context.cohort.outline
        trend = Trend(
            cohort.sample_rows(features), layout, options, self._stream(context, features)
        )
        for method in self.tested_methods:
            result = trend.result(method, outline.is_scan, self.settling_look(context))
            order = np.argsort(-np.abs(result.loadings), kind="stable")
            loadings = [
                {"place": place, "feature": outline.features[features.columns[at]]}
                | {"loading": result.loadings[at]}
                for place, at in enumerate(
                    order[: _LOADINGS_IN_A_SCAN if outline.is_scan else None], 1
                )
            ]
            cells = {
                "variable": outline.variable,
                "slope": result.slope,
                "stopped": why_stopped(result, trend.comparison.labellings.count),
                "trend_loadings": loadings,
            }
            yield result, cells | {"trend_variances": [each._asdict() for each in result.bins]}
