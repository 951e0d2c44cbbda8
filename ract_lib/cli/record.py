"""The results of `ract test`, as one JSON object and as text."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import asdict
from typing import Any

from ract_lib.cohorts import Outline
from ract_lib.stats.call import ALPHA
from ract_lib.stats.options import CALIBRATED_TO, MATRIX_NAMES
from ract_lib.stats.results import CovarianceResult, LocalResult, OmnibusResult, TrendResult
from ract_lib.wording import listed, printable

Record = dict[str, Any]


def of_pair(result: CovarianceResult, outline: Outline) -> Record:
    (plan,), ract, tail = outline.pairs.values(), result.ract, result.tail
    return {
        **_of_test(result, plan.floor),
        "group1": plan.groups[0],
        "group2": plan.groups[1],
        "n1": plan.samples[0],
        "n2": plan.samples[1],
        "K": ract.K if ract else None,
        "ks": ract.ks.tolist() if ract else None,
        "ky_fan": list(map(_finite, ract.ky_fan)) if ract else None,
        "pvalues_by_k": ract.pvalues_by_k.tolist() if ract else None,
        "driver": result.driver,
        "parts": [_scores(part) for part in result.parts],
        **({f"tail_{key}": value for key, value in tail._asdict().items()} if tail else {}),
    }


def of_omnibus(result: OmnibusResult, floor: float) -> Record:
    groups = [
        each._asdict() | {key: _finite(getattr(each, key)) for key in ("effect", "adjusted_pvalue")}
        for each in result.by_group
    ]
    return _of_test(result, floor) | {"n": result.n, "groups": groups}


def of_trend(result: TrendResult, floor: float, outline: Outline) -> Record:
    about = {"variable": outline.variable, "n": result.n, "slope": _finite(result.slope)}
    return _of_test(result, floor) | about | {"loadings": list(map(_finite, result.loadings))}


def of_localisation(result: LocalResult) -> Record:
    def records(rows: Iterable[Any]) -> list[Record]:
        return [
            {key: _finite(cell) if isinstance(cell, float) else cell for key, cell in cells}
            for cells in (row._asdict().items() for row in rows)
        ]

    return {
        "features": records(sorted(result.by_feature, key=lambda each: -each.statistic)),
        "pairs": records(result.by_pair),
        "pairs_tested": result.pairs_tested,
        "untested_variances": result.untested_variances,
        "relative_size": records([result.relative_size])[0],
        "variances": records(result.by_pattern),
    }


def of_cohort(outline: Outline) -> Record:
    return {
        "features": outline.features,
        "unmatched_genes": outline.unmatched_genes,
        "dropped_samples": {d.name: d.reason for d in outline.dropped if d.kind == "sample"},
        "set_aside": [[d.name, d.reason] for d in outline.dropped if d.kind == "set_aside"],
        "outliers": outline.outliers,
        "notices": [asdict(notice) for notice in outline.notices],
    }


def as_text(record: Record) -> str:
    lines = list(_lines(record, record))
    if "trend" in record:
        lines += _lines(record["trend"], record)
    if "localised" in record:
        lines += _places(record["localised"])
    return "\n".join(map(printable, lines))


def _of_test(result: CovarianceResult | OmnibusResult | TrendResult, floor: float) -> Record:
    count = int(result.n_resamples)
    return _scores(result) | {
        "p": result.p,
        "n_resamples": count,
        "exhaustive": bool(result.exhaustive),
        "smallest_pvalue": floor if result.exhaustive else max(floor, 1 / (count + 1)),
    }


def _scores(result: CovarianceResult | OmnibusResult | TrendResult) -> Record:
    names = ("pvalue", "statistic", "asymptotic_pvalue", "effect")
    return {"method": result.method} | {key: _finite(getattr(result, key, None)) for key in names}


def _finite(number: float | None) -> float | None:
    return float(number) if number is not None and math.isfinite(number) else None


def _places(found: Record) -> Iterator[str]:
    families = [("Features", "{feature}", found["features"], len(found["features"]))]
    families += [("Pairs", "{feature1} with {feature2}", found["pairs"], found["pairs_tested"])]
    for title, name, tests, count in families:
        names = [name.format(**each) for each in tests if each["adjusted_pvalue"] <= ALPHA]
        line = f"{title} that differ (adjusted p <= {ALPHA}): {len(names):,} of {count:,}"
        yield line + f": {listed(names, 8)}" * bool(names) if count else f"{title} were not tested"
    if tied := found["untested_variances"]:
        yield f"Variances not tested, as most values are tied: {listed(tied, 8)}"
    if (size := found["relative_size"])["estimate"] is not None:
        yield "Relative size: {estimate:.2f} (95% interval {ci_low:.2f} to {ci_high:.2f})".format(
            **size
        )


def _lines(test: Record, record: Record) -> Iterator[str]:
    if "variable" in test:
        who = "Trend along {variable} (n = {n:,})".format(**test)
    elif "groups" in test:
        who = f"All {len(test['groups'])} groups at once (n = {test['n']:,})"
    else:
        who = "{group1} (n = {n1:,}) against {group2} (n = {n2:,})".format(**test)
    yield f"{who}: {MATRIX_NAMES[record['matrix']]} of {test['p']:,} features"
    for scores in (*test.get("parts", ()), test):
        name = "Combined" if "+" in scores["method"] else scores["method"].upper()
        line = f"{name}: p = {scores['pvalue']:.4g}"
        if scores["method"] == "ract" and "K" in test:
            line += f" (K = {test['K']})"
        elif "+" not in scores["method"] and scores.get("driver"):
            line += f" (driven by {scores['driver']})"
        elif scores["asymptotic_pvalue"] is not None:
            line += f" (asymptotic p = {scores['asymptotic_pvalue']:.4g})"
        yield line
    if "groups" in test:
        odd = [each for each in test["groups"] if each["stands_out"]]
        named = (f"{each['group']} (adjusted p = {each['adjusted_pvalue']:.4g})" for each in odd)
        yield f"Standing out: {', '.join(named) or 'none'}"
    count = test["n_resamples"]
    drawn = f"{count:,} permutations, seed {record['seed']}"
    drawn = f"All {count + 1:,} splits" if test["exhaustive"] else drawn
    yield f"{drawn}; p cannot fall below {test['smallest_pvalue']:.2g}"
    if "tail_pvalue" in test:
        yield from _tail_lines(test)


def _tail_lines(test: Record) -> Iterator[str]:
    if test["tail_is_bound"]:
        yield "Tail estimate: p < {tail_pvalue:.2g}, where the search stopped".format(**test)
    else:
        interval = "95% interval {tail_ci_low:.2g} to {tail_ci_high:.2g}".format(**test)
        yield f"Tail estimate: p = {test['tail_pvalue']:.2g} ({interval})"
    if test["tail_pvalue"] < CALIBRATED_TO:
        yield f"False-positive rates have been checked only down to {CALIBRATED_TO}"
