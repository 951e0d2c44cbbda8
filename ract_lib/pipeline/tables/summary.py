"""A cohort's tables beside its p-values and power: the evidence, the difference, the account."""

from dataclasses import asdict, astuple
from itertools import chain

import pandas as pd

from ract_lib.cohorts import Outline, PreparedCohort, load_prepared
from ract_lib.config.testing import CohortTesting, Power
from ract_lib.experiments.background import strongest_first
from ract_lib.experiments.base import Context, Tables
from ract_lib.experiments.full_tests import Hypothesis, floor_warnings, joined, ract_alone_warnings
from ract_lib.experiments.questions import QUESTION, stacked
from ract_lib.experiments.subsamples import power_grid
from ract_lib.pipeline.jobs.job import Job
from ract_lib.pipeline.jobs.log import logger
from ract_lib.pipeline.study import OVERALL
from ract_lib.pipeline.tables.differences import difference_tables
from ract_lib.pipeline.tables.scores import sample_scores
from ract_lib.records import Notice
from ract_lib.stats.validity import calibration_warnings
from ract_lib.storage import read_parquet

_DIFFERENCES = ("spectrum", "loadings", "differences")


class Settings(CohortTesting):
    """The keys of a cohort that are used here."""

    n_resamples: int | None
    simulated: bool
    detailed_sets: int
    cluster_features: bool
    power: Power | None


def summarise(job: Job) -> None:
    settings, cohort = Settings(**job.params.settings), load_prepared(job.inputs["prepared"][0])
    tests = read_parquet(job.inputs["tests"][0])
    shards = joined([*map(read_parquet, job.inputs["shards"])])
    overall = {kind: [*map(read_parquet, job.inputs[f"{kind}_shards"])] for kind in OVERALL}
    alpha = job.params.alpha
    notable = _most_notable(tests, settings, cohort.outline.is_scan, alpha)
    detailed = shards.merge(notable, how="right")
    by_k = read_parquet(file) if (file := job.input("power_by_component")) else None

    notices = power_grid(settings.power, cohort.outline)[1] if settings.power else []
    families = {OVERALL[kind].kind: joined(own) for kind, own in overall.items()} | {"pair": tests}
    warnings = _pvalue_warnings(families, settings, cohort.outline, alpha)
    warnings += ract_alone_warnings(chain([shards], *overall.values()))
    notices += [Notice(text, "warning") for text in warnings]
    # Even the notes go to the terminal: a skipped size is something asked for and not done.
    for notice in notices:
        logger.warning("'%s': %s", job.params.name, notice.text)

    tables = {
        "components": _unnest(detailed, "components"),
        "null_histograms": _unnest(detailed, "histograms"),
        "blocks": _unnest(shards, "blocks"),
        "sample_scores": sample_scores(cohort, settings.matrix),
        **_differences(cohort, settings, detailed, by_k),
        **_account(cohort, settings, notices),
    }
    for table in tables.values():
        table.insert(0, "cohort", job.params.name)
    context = Context(job.params.name, job.params.seed, alpha, simulated=settings.simulated)
    for kind, experiment in OVERALL.items():
        tables |= experiment().pool(context, overall[kind])
    job.write(tables)


def _most_notable(
    tests: pd.DataFrame, settings: Settings, is_scan: bool, alpha: float
) -> pd.DataFrame:
    """The hypotheses that get figures: all of a few, or the strongest of many."""
    leading = tests[tests["method"] == settings.leading_method]
    if is_scan or len(leading) > max(settings.detailed_sets, 1):
        leading = strongest_first(leading, alpha).head(settings.detailed_sets)
    return leading[QUESTION]


def _unnest(results: pd.DataFrame, column: str) -> pd.DataFrame:
    keys = results[[*QUESTION, "method"]].to_dict("records")
    table = pd.DataFrame(
        [key | record for key, held in zip(keys, results[column], strict=True) for record in held]
    )
    # Parquet pads a shard's records to the same fields, and shards differ in which they have.
    return table.dropna(axis=1, how="all")


def _differences(
    cohort: PreparedCohort, settings: Settings, detailed: pd.DataFrame, by_k: pd.DataFrame | None
) -> Tables:
    sets, answers = {each.name: each for each in cohort.outline.sets}, {}
    for (name, *pair), results in detailed.groupby(QUESTION, sort=False):
        tested = Hypothesis(sets[name], *pair)
        rank, basis = _rank(settings, tested, results, by_k)
        answers[name, *pair] = difference_tables(
            cohort, tested, settings.matrix, settings.cluster_features, rank, basis
        )
    return stacked(answers, _DIFFERENCES)


def _rank(
    settings: Settings,
    tested: Hypothesis,
    results: pd.DataFrame,
    by_k: pd.DataFrame | None,
) -> tuple[int | None, str]:
    """The smallest k with most power at the size asked for, or else the k that stands out most."""
    if by_k is not None and settings.power and settings.power.rank_at_size:
        wanted = {"method": "ract", "size": settings.power.rank_at_size}
        wanted |= {"group1": tested.group1, "group2": tested.group2}
        curve = by_k.merge(pd.DataFrame([wanted]))
        if len(curve):
            return int(curve.loc[curve["power"].idxmax(), "component"]), "power"
    return next(
        (int(held[0]["best_k"]) for held in results["histograms"] if len(held)), None
    ), "test"


def _pvalue_warnings(
    families: dict[str, pd.DataFrame], settings: Settings, outline: Outline, alpha: float
) -> list[str]:
    """`families` holds the tests of each kind of plan."""
    floors, coarse, ranked = floor_warnings(outline, alpha, settings.n_resamples), [], []
    for kind, tests in families.items():
        if tests.empty:
            continue
        plans = (plan for plan in (*outline.pairs.values(), *outline.plans) if plan.kind == kind)
        coarse += _resolution(tests, min(plan.floor for plan in plans), alpha)
        if kind != "omnibus":  # which always ranks exactly
            pvalue, count = tests["pvalue"].min(), int(tests["n_resamples"].max())
            ranked += calibration_warnings(settings.options(count), pvalue, count)
    return list(dict.fromkeys([*(floors or coarse), *ranked]))


def _resolution(tests: pd.DataFrame, floor: float, alpha: float) -> list[str]:
    """Warn where even the smallest possible p-value would not be a discovery."""
    family, n_resamples = tests.groupby("method").size().max(), int(tests["n_resamples"].max())
    floor = max(floor, 1 / (n_resamples + 1))
    if family * floor <= alpha or not (tests["pvalue"] <= 2 * floor).any():
        return []
    return [
        f"With {n_resamples + 1:,} labellings and {family:,} tests, a lone difference cannot reach "
        f"{alpha:g} after adjustment; raise n_resamples if the groups allow more splits."
    ]


def _account(cohort: PreparedCohort, settings: Settings, later_notices: list[Notice]) -> Tables:
    outline = cohort.outline
    dropped = [astuple(item) for item in outline.dropped]
    dropped += [("unmatched_gene", name, "matches no feature") for name in outline.unmatched_genes]
    notices = [(notice.level, notice.text) for notice in (*outline.notices, *later_notices)]
    groups = [
        (
            name,
            outline.group_sizes[name],
            outline.adjusted_sizes[name],
            ", ".join(group.design_columns),
        )
        for name, group in cohort.groups.items()
    ]
    samples = [(name, at) for name, own in cohort.analysed.items() for at in own.values()]
    overview = {
        "simulated": settings.simulated,
        "format": outline.format,
        "is_scan": outline.is_scan,
        "gene_sets": len(outline.sets),
        "samples_read": outline.samples_read,
        "samples_analysed": len(samples),
        "features_read": outline.features_read,
        "features_analysed": len(outline.features),
        "background_features": outline.background.features if outline.background else 0,
        **_design_counts(cohort, [at for _, at in samples]),
    }
    return {
        "accounting": pd.DataFrame(dropped, columns=["kind", "name", "reason"]),
        "notices": pd.DataFrame(notices, columns=["level", "text"]),
        "inputs": pd.DataFrame([asdict(file) for file in outline.inputs]),
        "groups": pd.DataFrame(groups, columns=["group", "samples", "rows", "design"]),
        "samples": pd.DataFrame(samples, columns=["group", "sample"]),
        "cohorts": pd.DataFrame([overview]),
    }


def _design_counts(cohort: PreparedCohort, analysed: list[str]) -> dict[str, int]:
    """Zero where the cohort names no subjects, or no strata."""
    design, ids = cohort.design, [at for group in cohort.groups.values() for at in group.sample_ids]
    table = pd.DataFrame(
        {"subjects": design.subjects, "strata": design.strata, "group": design.groups}, ids
    )
    table = table.loc[analysed]
    return {
        "subjects": table["subjects"].nunique(),
        "paired_subjects": int((table.groupby("subjects")["group"].nunique() > 1).sum()),
        "strata": table["strata"].nunique(),
    }
