"""Test whole groups: one comparison, or a scan over gene sets and pairs of groups."""

from collections.abc import Iterable
from dataclasses import dataclass
from math import ceil
from typing import Any

import numpy as np
import pandas as pd

from ract_lib.cohorts.prepared import FeatureSet, Outline, Plan
from ract_lib.config.testing import CohortTesting
from ract_lib.experiments import background
from ract_lib.experiments.base import Context, Cost, Experiment, Tables
from ract_lib.experiments.cohort_options import options_for, pair_comparison
from ract_lib.experiments.rates import labelled
from ract_lib.experiments.streams import stream
from ract_lib.experiments.subsamples import OVERALL
from ract_lib.stats.analysis import Comparison
from ract_lib.stats.methods import cost_of_test
from ract_lib.stats.multiplicity import benjamini_hochberg, holm
from ract_lib.stats.options import METHODS_WITH_A_TAIL
from ract_lib.stats.permutations import settling_look_for
from ract_lib.stats.results import BlockResult, CovarianceResult, RactResult, TrendResult
from ract_lib.stats.splitting import MOST_LABELLINGS
from ract_lib.stats.validity import RACT_ALONE
from ract_lib.wording import counted

DEFAULT_RESAMPLES = 9999
_HISTOGRAM_BINS = 40
_RECORDS = ("components", "histograms", "blocks")
_OF_A_TAIL = ("pvalue", "ci_low", "ci_high", "is_bound")
_COLUMNS = """gene_set group1 group2 method n1 n2 p K pvalue effect statistic asymptotic_pvalue
    n_resamples exhaustive description smallest_pvalue driver stopped components histograms
    blocks"""


@dataclass(frozen=True)
class Hypothesis:
    """That two groups have the same covariance in a set of features."""

    features: FeatureSet
    group1: str
    group2: str

    def shape(self, outline: Outline) -> tuple[int, int, int]:
        n1, n2 = outline.pairs[self.group1, self.group2].rows
        return n1, n2, len(self.features.columns)


def hypothesis(outline: Outline, number: int) -> Hypothesis:
    features, pair = divmod(number, len(outline.comparisons))
    return Hypothesis(outline.sets[features], *outline.comparisons[pair])


def hypotheses(outline: Outline) -> list[Hypothesis]:
    return [hypothesis(outline, at) for at in range(len(outline.sets) * len(outline.comparisons))]


def floor_warnings(outline: Outline, alpha: float, n_resamples: int | None) -> list[str]:
    """Where no data could give a discovery. The default `n_resamples`, None, is always enough."""
    pairs, others = list(outline.pairs.values()), [p for p in outline.plans if p.kind != "pair"]
    family, warnings = max(len(pairs), 1) * len(outline.sets), []
    cause = "so few labellings in the design" if outline.is_restricted else "groups this small"

    def named(plans: list[Plan], level: float) -> str:
        texts = [
            f"{_test_name(plan)}, p cannot fall below {plan.floor:.2g}"
            for plan in plans
            if plan.floor > level
        ]
        more = f"; and so for {len(texts) - 4:,} more pairs" * (len(texts) > 4)
        return "; for ".join(texts[:4]) + more

    if tests := named(others + pairs, alpha):
        warnings.append(
            f"With {cause} no result can reach alpha = {alpha:g}, however they differ: for {tests}."
        )
    elif tests := named(pairs, alpha / family):
        warnings.append(
            f"With {cause} a lone difference cannot reach alpha = {alpha:g} after "
            f"adjustment for {family:,} tests: for {tests}."
        )
    if n_resamples and 1 / (n_resamples + 1) > alpha >= min(plan.floor for plan in others + pairs):
        warnings.append(
            f"With {n_resamples:,} permutations no result can reach alpha = {alpha:g}; raise "
            "n_resamples."
        )
    return warnings


def ract_alone_warnings(shards: Iterable[pd.DataFrame]) -> list[str]:
    """From the shards of any of a cohort's tests. Those of the first release lack the column."""
    count = sum(shard["ract_alone"].sum() for shard in shards if "ract_alone" in shard)
    return [f"{RACT_ALONE} This affects {counted(count, 'result')}."] * bool(count)


def _test_name(plan: Plan) -> str:
    if plan.kind != "pair":
        return OVERALL[plan.kind]
    (a, b), (n1, n2) = plan.groups, plan.samples
    return f"'{a}' ({n1} samples) against '{b}' ({n2})"


def with_adjusted_pvalues(tests: pd.DataFrame) -> pd.DataFrame:
    """A family is one method's tests in one cohort: all its sets, and all its pairs."""
    family, after = tests.groupby("method")["pvalue"], tests.columns.get_loc("pvalue") + 1
    tests.insert(after, "holm_pvalue", family.transform(lambda p: holm(p.to_numpy())))
    tests.insert(after, "qvalue", family.transform(lambda p: benjamini_hochberg(p.to_numpy())))
    return tests


class Family(Experiment, CohortTesting):
    """Tests that are adjusted together, one for each unit and method."""

    n_resamples: int | None = None
    tail: bool = False  # for pairs of groups alone

    def resample_count(self, context: Context) -> int:
        """By default, enough that one true difference alone can survive adjustment twice over."""
        for_the_family = ceil(2 * self.units(context) / context.alpha) - 1
        return self.n_resamples or max(DEFAULT_RESAMPLES, for_the_family)

    def settling_look(self, context: Context) -> int | None:
        """Where a scan stops its clear discoveries, unless `n_resamples` was asked for."""
        if self.n_resamples or not context.cohort.outline.is_scan:
            return None
        return settling_look_for(self.units(context), context.alpha)


class FullTests(Family):
    """A unit is one hypothesis."""

    rule = task = "test"
    tables = ("tests",)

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
        if pairs:
            yield f"Would test: {pairs} ({self.matrix}; {', '.join(self.methods)})"

    def units(self, context: Context) -> int:
        return len(context.cohort.outline.sets) * len(context.cohort.outline.comparisons)

    def cost(self, context: Context) -> Cost:
        outline, n_resamples = context.cohort.outline, self.resample_count(context)
        test = context.cohort.cost_with(
            cost_of_test(self.methods, *each.shape(outline), n_resamples, self.matrix)
            for each in hypotheses(outline)
        ).times(1 / max(self.units(context), 1))
        ranking, units = background.cost(outline), range(self.units(context))
        tails = sum(self.tail_seconds(outline, unit) for unit in units) / max(len(units), 1)
        return Cost(test.seconds + tails + ranking.seconds, test.megabytes + ranking.megabytes)

    def tail_seconds(self, outline: Outline, unit: int) -> float:
        """At most. Each stage waits for the last, so they cannot be cut into jobs."""
        shape = hypothesis(outline, unit).shape(outline)
        return cost_of_test(self._tailed, *shape, MOST_LABELLINGS, self.matrix)[0]

    @property
    def _tailed(self) -> list[str]:
        return [name for name in self.methods if self.tail and name in METHODS_WITH_A_TAIL]

    def comparison(self, context: Context, unit: int) -> Comparison:
        """With what other jobs have computed of it; see large_tests.py."""
        cohort, tested = context.cohort, hypothesis(context.cohort.outline, unit)
        features, pair = tested.features, (tested.group1, tested.group2)
        n_resamples = self.resample_count(context)
        options = options_for(self, cohort.outline, features, n_resamples, context.threads)
        rng = stream(context.seed, context.name, features.name, *pair)
        comparison = pair_comparison(cohort.prepared, pair, features, options, rng)
        if parts := context.parts_of(unit):
            for method, own in pd.concat(parts).groupby("method"):
                table = np.concatenate(own["statistics"].tolist())
                comparison.known[str(method)] = table.reshape(own["labellings"].sum(), -1)
        return comparison

    def run(self, context: Context, units: Iterable[int]) -> pd.DataFrame:
        """A row for each hypothesis and method. The columns `_RECORDS` hold lists of records."""
        outline, look, rows = context.cohort.outline, self.settling_look(context), []
        for unit in units:
            each, comparison = hypothesis(outline, unit), self.comparison(context, unit)
            for method in self.methods:
                result = comparison.result(method, outline.is_scan, look)
                rows.append(_row(each, outline, result, comparison.labellings.count, look))
                if method in self._tailed:
                    key = each.features.name, each.group1, each.group2, "tail"
                    tail = comparison.tail(result, stream(context.seed, context.name, *key))
                    rows[-1] |= {f"tail_{field}": getattr(tail, field) for field in _OF_A_TAIL}
        return background.with_standings(pd.DataFrame(rows), context)

    def pool(self, context: Context, shards: list[pd.DataFrame]) -> Tables:
        tests = joined(shards).drop(columns=[*_RECORDS, "ract_alone"], errors="ignore")
        tests = with_adjusted_pvalues(tests.astype({"K": "Int64", "asymptotic_pvalue": float}))
        if "tail_is_bound" in tests:
            tests = tests.astype({"tail_is_bound": "boolean"})
        tests = labelled(tests, {"cohort": context.name}, context.simulated)
        # Released columns keep their places, so later ones follow `simulated`.
        tests.insert(tests.columns.get_loc("description") + 1, "simulated", tests.pop("simulated"))
        return {"tests": tests}


def joined(shards: list[pd.DataFrame]) -> pd.DataFrame:
    """A cohort with only a trend has no shards."""
    return pd.concat(shards or [pd.DataFrame(columns=_COLUMNS.split())], ignore_index=True)


def _row(
    tested: Hypothesis,
    outline: Outline,
    result: CovarianceResult,
    labellings: int,
    settling_look: int | None,
) -> dict[str, Any]:
    ract = None if result.parts else result.ract
    plan = outline.pairs[tested.group1, tested.group2]
    done = result.n_resamples + 1
    blocks = result.ract.blocks if result.ract else {}
    return {
        "gene_set": tested.features.name,
        "group1": tested.group1,
        "group2": tested.group2,
        "method": result.method,
        "n1": plan.samples[0],
        "n2": plan.samples[1],
        "p": result.p,
        "K": result.ract.K if result.ract else None,
        "pvalue": result.pvalue,
        "effect": result.effect,
        "statistic": result.statistic,
        "asymptotic_pvalue": result.asymptotic_pvalue,
        "n_resamples": result.n_resamples,
        "exhaustive": result.exhaustive,
        "description": tested.features.description,
        "smallest_pvalue": plan.floor
        if result.exhaustive
        else 1 / min(done, settling_look or done),
        "driver": result.driver or "",
        "stopped": why_stopped(result, labellings),
        "ract_alone": RACT_ALONE in result.warnings,
        "components": _norms(ract) if ract else _superdiagonals(result),
        "histograms": _histograms(ract) if ract else [],
        "blocks": [
            {"block": name, "K": int(own.ks[-1]), "pvalue": own.pvalue}
            for name, own in blocks.items()
        ],
    }


def why_stopped(result: CovarianceResult | TrendResult, labellings: int) -> str:
    """What the p-value plainly was, of a test that did not use all its labellings."""
    if (done := result.n_resamples + 1) == labellings:
        return ""
    return "small" if round(result.pvalue * done) == 1 else "large"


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
