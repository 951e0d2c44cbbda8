"""Test whole groups: one comparison, or a scan over gene sets and pairs of groups."""

from collections.abc import Iterable
from dataclasses import dataclass
from math import ceil
from typing import Any

import numpy as np
import pandas as pd

from ract_lib.cohorts.prepared import FeatureSet, Outline
from ract_lib.config.testing import CohortTesting
from ract_lib.experiments.base import Context, Cost, Experiment, Tables
from ract_lib.experiments.cohort_options import adjusted_rows, options_for
from ract_lib.experiments.rates import labelled
from ract_lib.experiments.streams import stream
from ract_lib.stats.analysis import Comparison
from ract_lib.stats.labellings import smallest_pvalue
from ract_lib.stats.methods import cost_of_test
from ract_lib.stats.multiplicity import benjamini_hochberg, holm
from ract_lib.stats.results import BlockResult, CovarianceResult, RactResult

_DEFAULT_RESAMPLES = 9999
_HISTOGRAM_BINS = 40


@dataclass(frozen=True)
class Hypothesis:
    """That two groups have the same covariance in a set of features."""

    features: FeatureSet
    group1: str
    group2: str

    def shape(self, outline: Outline) -> tuple[int, int, int]:
        rows = outline.adjusted_sizes
        return rows[self.group1], rows[self.group2], len(self.features.columns)


def hypotheses(outline: Outline) -> list[Hypothesis]:
    return [
        Hypothesis(features, *pair) for features in outline.sets for pair in outline.comparisons
    ]


def floor_warnings(outline: Outline, alpha: float, n_resamples: int | None) -> list[str]:
    """Where no data could give a discovery. The default `n_resamples`, None, is always enough."""
    rows, sizes = outline.adjusted_sizes, outline.group_sizes
    floors = {(a, b): smallest_pvalue(rows[a], rows[b]) for a, b in outline.comparisons}
    family, warnings = len(floors) * len(outline.sets), []

    def named(level: float) -> str:
        texts = [
            f"'{a}' ({sizes[a]} samples) against '{b}' ({sizes[b]}), p cannot fall below {p:.2g}"
            for (a, b), p in floors.items()
            if p > level
        ]
        more = f"; and so for {len(texts) - 4:,} more pairs" * (len(texts) > 4)
        return "; for ".join(texts[:4]) + more

    if pairs := named(alpha):
        warnings.append(
            f"With groups this small no result can reach alpha = {alpha:g}, however they differ: "
            f"for {pairs}."
        )
    elif pairs := named(alpha / family):
        warnings.append(
            f"With groups this small a lone difference cannot reach alpha = {alpha:g} after "
            f"adjustment for {family:,} tests: for {pairs}."
        )
    if n_resamples and 1 / (n_resamples + 1) > alpha >= min(floors.values()):
        warnings.append(
            f"With {n_resamples:,} permutations no result can reach alpha = {alpha:g}; raise "
            "n_resamples."
        )
    return warnings


class FullTests(Experiment, CohortTesting):
    """A unit is one hypothesis."""

    rule = task = "test"
    tables = ("tests",)

    n_resamples: int | None = None

    def check(self, context: Context) -> None:
        outline = context.cohort.outline
        for features in outline.sets:
            options_for(self, outline, features, n_resamples=1)
        for shape in sorted({each.shape(outline) for each in hypotheses(outline)}):
            self.require_sizes(self.methods, *shape)

    def describe(self, context: Context) -> Iterable[str]:
        pairs = "; ".join(map(" against ".join, context.cohort.outline.comparisons))
        for text in floor_warnings(context.cohort.outline, context.alpha, self.n_resamples):
            yield f"Warning: {text}"
        yield f"Would test: {pairs} ({self.matrix}; {', '.join(self.methods)})"

    def units(self, context: Context) -> int:
        return len(context.cohort.outline.sets) * len(context.cohort.outline.comparisons)

    def resample_count(self, context: Context) -> int:
        """By default, enough that one true difference alone can survive adjustment twice over."""
        for_the_family = ceil(2 * self.units(context) / context.alpha) - 1
        return self.n_resamples or max(_DEFAULT_RESAMPLES, for_the_family)

    def cost(self, context: Context) -> Cost:
        outline, n_resamples = context.cohort.outline, self.resample_count(context)
        return context.cohort.cost_with(
            cost_of_test(self.methods, *each.shape(outline), n_resamples, self.matrix)
            for each in hypotheses(outline)
        ).times(1 / self.units(context))

    def run(self, context: Context, units: Iterable[int]) -> pd.DataFrame:
        """A row for each hypothesis and method. `components` and `histograms` hold records."""
        outline, rows = context.cohort.outline, []
        n_resamples = self.resample_count(context)
        for each in map(hypotheses(outline).__getitem__, units):
            features, pair = each.features, (each.group1, each.group2)
            first, second = (adjusted_rows(context.cohort, group, features) for group in pair)
            options = options_for(self, outline, features, n_resamples, context.threads)
            rng = stream(context.seed, context.name, features.name, *pair)
            comparison = Comparison(first, second, options, rng)
            for method in self.methods:
                result = comparison.result(method, sequential=outline.is_scan)
                rows.append(_row(each, outline, result))
        return pd.DataFrame(rows)

    def pool(self, context: Context, shards: list[pd.DataFrame]) -> Tables:
        """A family is one method's tests in one cohort: all its sets and all its pairs."""
        tests = pd.concat(shards, ignore_index=True).drop(columns=["components", "histograms"])
        tests = tests.astype({"K": "Int64", "asymptotic_pvalue": float})
        family, after = tests.groupby("method")["pvalue"], tests.columns.get_loc("pvalue") + 1
        tests.insert(after, "holm_pvalue", family.transform(lambda p: holm(p.to_numpy())))
        tests.insert(after, "qvalue", family.transform(lambda p: benjamini_hochberg(p.to_numpy())))
        return {"tests": labelled(tests, {"cohort": context.name}, context.simulated)}


def _row(tested: Hypothesis, outline: Outline, result: CovarianceResult) -> dict[str, Any]:
    ract = None if result.parts else result.ract
    return {
        "gene_set": tested.features.name,
        "group1": tested.group1,
        "group2": tested.group2,
        "method": result.method,
        "n1": outline.group_sizes[tested.group1],
        "n2": outline.group_sizes[tested.group2],
        "p": result.p,
        "K": result.ract.K if result.ract else None,
        "pvalue": result.pvalue,
        "effect": result.effect,
        "statistic": result.statistic,
        "asymptotic_pvalue": result.asymptotic_pvalue,
        "n_resamples": result.n_resamples,
        "exhaustive": result.exhaustive,
        "description": tested.features.description,
        "components": _norms(ract) if ract else _superdiagonals(result),
        "histograms": _histograms(ract) if ract else [],
    }


def _norms(result: RactResult) -> list[dict[str, Any]]:
    named: dict[str, RactResult | BlockResult] = {"": result, **result.blocks}
    null = result.norms[1:]
    # One column of `norms` for each k of each block, in this order.
    quantiles = iter(np.quantile(null, [0.025, 0.5, 0.975], axis=0).T)
    return [
        {"block": block, "component": int(k), "statistic": norm, "pvalue": pvalue}
        | dict(zip(("null_low", "null_median", "null_high"), next(quantiles), strict=True))
        for block, norms in named.items()
        for k, norm, pvalue in zip(norms.ks, norms.ky_fan, norms.pvalues_by_k, strict=True)
    ]


def _superdiagonals(result: CovarianceResult) -> list[dict[str, Any]]:
    if result.parts or (found := result.superdiagonals) is None:
        return []
    return [
        {
            "block": "",
            "component": offset,
            "statistic": found.statistics[offset],
            "pvalue": found.pvalues[offset],
            "asymptotic_pvalue": found.asymptotic_pvalues[offset],
        }
        for offset in range(len(found.pvalues))
    ]


def _histograms(result: RactResult) -> list[dict[str, Any]]:
    """The nulls of the test's own statistic, and of the norm that stands out most."""
    null = result.null_ky_fan
    scores = (result.ky_fan - null.mean(axis=0)) / np.maximum(null.std(axis=0), 1e-300)
    best = np.lexsort((-scores, result.pvalues_by_k))[0]
    shown = {"ky_fan": (result.ky_fan[best], null[:, best])}
    if result.combine == "min_p":
        shown["neg_log10_min_p"] = -np.log10(result.statistic), -np.log10(result.null_distribution)
    else:
        shown["max_t"] = result.statistic, result.null_distribution
    records = []
    for quantity, (observed, values) in shown.items():
        counts, edges = np.histogram(values.astype(np.float32).astype(float), _HISTOGRAM_BINS)
        common = {"quantity": quantity, "best_k": int(result.ks[best]), "observed": observed}
        records += [
            common | {"bin_low": edges[at], "bin_high": edges[at + 1], "count": int(count)}
            for at, count in enumerate(counts)
        ]
    return records
