"""Turn one cohort's shards into its final tables."""

from collections import defaultdict
from dataclasses import asdict, astuple
from pathlib import Path

import pandas as pd

from ract_lib.cohorts import PreparedCohort, load_prepared
from ract_lib.config import Cohort
from ract_lib.experiments import full_tests, rates
from ract_lib.experiments.power import power_grid
from ract_lib.records import Notice
from ract_lib.stages.differences import difference_tables
from ract_lib.stages.job_log import logger
from ract_lib.stages.plan import Analysis
from ract_lib.stats.validity import calibration_warnings as ranking_doubts
from ract_lib.storage import read_parquet, write_parquet

Tables = dict[str, pd.DataFrame]
_QUESTION = ["gene_set", "group1", "group2"]


def summarise_cohort(analysis: Analysis, test_shards: list[str], power_shards: list[str]) -> None:
    settings, cohort = analysis.cohort.settings, load_prepared(analysis.cohort.prepared)
    answers = pd.concat(_read(test_shards), ignore_index=True).astype(
        {"K": "Int64", "asymptotic_pvalue": float}
    )
    tests = full_tests.with_adjusted_pvalues(answers.drop(columns=["components", "histograms"]))
    tables = {"tests": tests.assign(simulated=settings.simulated)}
    if power_shards:
        power = rates.pool(_read(power_shards)).assign(simulated=settings.simulated)
        tables["power"], tables["power_by_component"] = rates.split_components(power)
    if analysis.timing:
        tables["timing"] = read_parquet(analysis.timing)
    detailed = answers.merge(_most_notable(tests, settings, cohort.outline.is_scan), how="right")
    tables["components"] = _unnest(detailed, "components")
    tables["null_histograms"] = _unnest(detailed, "histograms")
    tables |= _differences(cohort, settings, detailed, tables.get("power_by_component"))

    notices = [*power_grid(settings, cohort.outline)[1], *_resolution(tests, analysis.tests.alpha)]
    pvalue, n_resamples = tests["pvalue"].min(), int(tests["n_resamples"].max())
    doubts = ranking_doubts(settings.options(n_resamples), pvalue, n_resamples)
    notices += [Notice(text, "warning") for text in doubts]
    # Even the notes go to the terminal: a skipped size is something asked for and not done.
    for notice in notices:
        logger.warning("'%s': %s", analysis.cohort.name, notice.text)
    # `cohorts` comes last, so that it marks the summary as whole.
    for name, table in (tables | _account(cohort, settings, notices)).items():
        table.insert(0, "cohort", analysis.cohort.name)
        write_parquet(table, analysis.summary.with_stem(name))


def _read(shards: list[str]) -> list[pd.DataFrame]:
    return [read_parquet(Path(shard)) for shard in shards]


def _most_notable(tests: pd.DataFrame, settings: Cohort, is_scan: bool) -> pd.DataFrame:
    """The questions that get figures: all of a few, or the strongest of many."""
    leading = tests[
        tests["method"] == ("ract" if "ract" in settings.methods else settings.methods[0])
    ]
    if is_scan or len(leading) > max(settings.detailed_sets, 1):
        leading = leading.sort_values(["pvalue", "effect"], ascending=[True, False], kind="stable")
        leading = leading.head(settings.detailed_sets)
    return leading[_QUESTION]


def _unnest(answers: pd.DataFrame, column: str) -> pd.DataFrame:
    keys = answers[[*_QUESTION, "method"]].to_dict("records")
    table = pd.DataFrame(
        [key | record for key, held in zip(keys, answers[column], strict=True) for record in held]
    )
    # Parquet pads a shard's records to the same fields, and shards differ in which they have.
    return table.dropna(axis=1, how="all")


def _differences(
    cohort: PreparedCohort, settings: Cohort, detailed: pd.DataFrame, by_k: pd.DataFrame | None
) -> Tables:
    sets, parts = {each.name: each for each in cohort.outline.sets}, defaultdict(list)
    for (name, *pair), answers in detailed.groupby(_QUESTION, sort=False):
        question = full_tests.Question(sets[name], *pair)
        rank, basis = _rank(settings, question, answers, by_k)
        for kind, table in difference_tables(cohort, settings, question, rank, basis).items():
            labelled = table.assign(**dict(zip(_QUESTION, (name, *pair), strict=True)))
            parts[kind].append(labelled[[*_QUESTION, *table.columns]])
    return {kind: pd.concat(tables, ignore_index=True) for kind, tables in parts.items()}


def _rank(
    settings: Cohort,
    question: full_tests.Question,
    answers: pd.DataFrame,
    by_k: pd.DataFrame | None,
) -> tuple[int | None, str]:
    """The smallest k with most power at the size asked for, or else the k that stands out most."""
    if by_k is not None and settings.power and settings.power.rank_at_size:
        wanted = {"method": "ract", "size": settings.power.rank_at_size}
        wanted |= {"group1": question.group1, "group2": question.group2}
        curve = by_k.merge(pd.DataFrame([wanted]))
        if len(curve):
            return int(curve.loc[curve["power"].idxmax(), "component"]), "power"
    return next(
        (int(held[0]["best_k"]) for held in answers["histograms"] if len(held)), None
    ), "test"


def _resolution(tests: pd.DataFrame, alpha: float) -> list[Notice]:
    """Warn where even the smallest possible p-value would not be a discovery."""
    family, labellings = tests.groupby("method").size().max(), tests["n_resamples"].max() + 1
    if family / labellings <= alpha or not (tests["pvalue"] <= 2 / labellings).any():
        return []
    return [
        Notice(
            f"With {labellings:,} labellings and {family:,} tests, a lone difference cannot reach "
            f"{alpha:g} after adjustment; raise n_resamples if the groups allow more splits.",
            "warning",
        )
    ]


def _account(cohort: PreparedCohort, settings: Cohort, later_notices: list[Notice]) -> Tables:
    outline = cohort.outline
    dropped = [astuple(item) for item in outline.dropped]
    dropped += [("unmatched_gene", name, "not in the table") for name in outline.unmatched_genes]
    notices = [(notice.level, notice.text) for notice in (*outline.notices, *later_notices)]
    groups = [
        (name, len(group.sample_ids), len(group.adjusted), ", ".join(group.design_columns))
        for name, group in cohort.groups.items()
    ]
    samples = [(name, at) for name, group in cohort.groups.items() for at in group.sample_ids]
    overview = {
        "simulated": settings.simulated,
        "format": outline.format,
        "is_scan": outline.is_scan,
        "gene_sets": len(outline.sets),
        "samples_read": outline.samples_read,
        "samples_analysed": len(samples),
        "features_read": outline.features_read,
        "features_analysed": len(outline.features),
    }
    return {
        "accounting": pd.DataFrame(dropped, columns=["kind", "name", "reason"]),
        "notices": pd.DataFrame(notices, columns=["level", "text"]),
        "inputs": pd.DataFrame([asdict(file) for file in outline.inputs]),
        "groups": pd.DataFrame(groups, columns=["group", "samples", "rows", "design"]),
        "samples": pd.DataFrame(samples, columns=["group", "sample"]),
        "cohorts": pd.DataFrame([overview]),
    }
