"""Test whole groups: one comparison, or a scan over gene sets and pairs of groups."""

from collections.abc import Iterable
from dataclasses import dataclass
from math import ceil
from typing import Any

import numpy as np
import pandas as pd

from ract_lib.cohorts.prepared import FeatureSet, Outline, PreparedCohort
from ract_lib.config import Cohort
from ract_lib.experiments.cohort_options import adjusted_rows, options_for
from ract_lib.experiments.streams import stream
from ract_lib.stats.analysis import Comparison
from ract_lib.stats.multiplicity import benjamini_hochberg, holm
from ract_lib.stats.results import BlockResult, CovarianceResult, RactResult

_DEFAULT_RESAMPLES = 9999
_HISTOGRAM_BINS = 40


@dataclass(frozen=True)
class Question:
    features: FeatureSet
    group1: str
    group2: str


def questions(outline: Outline) -> list[Question]:
    return [Question(features, *pair) for features in outline.sets for pair in outline.comparisons]


def resample_count(settings: Cohort, outline: Outline, alpha: float) -> int:
    """By default, enough that one true difference alone can survive the adjustment twice over."""
    family = len(outline.sets) * len(outline.comparisons)
    return settings.n_resamples or max(_DEFAULT_RESAMPLES, ceil(2 * family / alpha) - 1)


def answer(
    name: str,
    settings: Cohort,
    cohort: PreparedCohort,
    asked: Iterable[Question],
    seed: int,
    alpha: float,
    threads: int = 1,
) -> pd.DataFrame:
    """One row per question and method. `components` and `histograms` hold lists of records."""
    outline, rows = cohort.outline, []
    n_resamples = resample_count(settings, outline, alpha)
    for question in asked:
        features, pair = question.features, (question.group1, question.group2)
        first, second = (adjusted_rows(cohort, group, features) for group in pair)
        options = options_for(settings, outline, features, n_resamples, threads)
        comparison = Comparison(first, second, options, stream(seed, name, features.name, *pair))
        for method in settings.methods:
            result = comparison.result(method, sequential=outline.is_scan)
            rows.append(_row(question, outline, result))
    return pd.DataFrame(rows)


def with_adjusted_pvalues(tests: pd.DataFrame) -> pd.DataFrame:
    """A family is one method's tests in one cohort: all its sets and all its pairs."""
    family = tests.groupby("method")["pvalue"]
    after = tests.columns.get_loc("pvalue") + 1
    tests = tests.copy()
    tests.insert(after, "holm_pvalue", family.transform(lambda p: holm(p.to_numpy())))
    tests.insert(after, "qvalue", family.transform(lambda p: benjamini_hochberg(p.to_numpy())))
    return tests


def _row(question: Question, outline: Outline, result: CovarianceResult) -> dict[str, Any]:
    ract = None if result.parts else result.ract
    return {
        "gene_set": question.features.name,
        "group1": question.group1,
        "group2": question.group2,
        "method": result.method,
        "n1": outline.group_sizes[question.group1],
        "n2": outline.group_sizes[question.group2],
        "p": result.p,
        "K": result.ract.K if result.ract else None,
        "pvalue": result.pvalue,
        "effect": result.effect,
        "statistic": result.statistic,
        "asymptotic_pvalue": result.asymptotic_pvalue,
        "n_resamples": result.n_resamples,
        "exhaustive": result.exhaustive,
        "description": question.features.description,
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
