"""Tables that say where two groups differ, for the comparisons that get figures."""

import numpy as np
import pandas as pd

from ract_lib.cohorts import Outline, PreparedCohort, load_prepared
from ract_lib.experiments.base import Tables
from ract_lib.experiments.cohort_options import pair_localisation
from ract_lib.experiments.full_tests import DEFAULT_RESAMPLES, Hypothesis, hypotheses
from ract_lib.experiments.questions import questions_in, stacked
from ract_lib.experiments.streams import stream
from ract_lib.pipeline.jobs.job import Job
from ract_lib.stats.localisation import Localisation, cost_of_localising
from ract_lib.stats.results import LocalResult
from ract_lib.storage import read_parquet

_PAIRS_PLOTTED = 6
_LONG_SECONDS = 60
_FEWER_RESAMPLES = 1999


def localise(job: Job) -> None:
    cohort, name = load_prepared(job.inputs["prepared"][0]), job.params.name
    sets, answers = {each.name: each for each in cohort.outline.sets}, {}
    for question in questions_in(read_parquet(job.inputs["spectrum"][0])):
        tested = Hypothesis(sets[question[0]], *question[1:])
        count = _resamples(tested, cohort.outline, job.params.settings["n_resamples"])
        rng = stream(job.params.seed, name, *question, "localise")
        answers[question] = _tables(cohort, tested, count, rng)
    job.write(stacked(answers, (file.stem for file in job.outputs), cohort=name))


def costs(outline: Outline, n_resamples: int | None, most: int) -> list[tuple[float, float]]:
    """Seconds and megabytes of the `most` dearest comparisons, since any may get figures."""
    found = [
        _cost(each, outline, _resamples(each, outline, n_resamples)) for each in hypotheses(outline)
    ]
    return sorted(found, reverse=True)[: max(most, 1)]


def _cost(tested: Hypothesis, outline: Outline, n_resamples: int) -> tuple[float, float]:
    n1, n2, p = tested.shape(outline)
    return cost_of_localising(n1 + n2, p, n_resamples)


def _resamples(tested: Hypothesis, outline: Outline, asked: int | None) -> int:
    """These p-values are adjusted already, so they need not be as small as a scan's."""
    if asked:
        return min(asked, DEFAULT_RESAMPLES)
    is_long = _cost(tested, outline, DEFAULT_RESAMPLES)[0] > _LONG_SECONDS
    return _FEWER_RESAMPLES if is_long else DEFAULT_RESAMPLES


def _tables(
    cohort: PreparedCohort, tested: Hypothesis, n_resamples: int, rng: np.random.Generator
) -> Tables:
    search = pair_localisation(cohort, (tested.group1, tested.group2), tested.features, n_resamples)
    result = search.result(rng)
    size = result.relative_size
    overview: dict[str, object] = {
        "relative_size": size.estimate,
        "ci_low": size.ci_low,
        "ci_high": size.ci_high,
    }
    overview |= {"pairs_tested": result.pairs_tested, "n_resamples": result.n_resamples}
    overview["warning"] = " ".join(result.warnings)
    features = result.features
    is_tested = ~features["feature"].isin(result.untested_variances)
    features["variance_tested"] = is_tested & (cohort.outline.matrix == "covariance")
    return {
        "features": features.sort_values("statistic", ascending=False, kind="stable"),
        "pairs": result.pairs,
        "effect_sizes": pd.DataFrame([overview]),
        "pattern_variances": result.variances,
        "pair_values": _pair_values(cohort, search, result),
    }


def _pair_values(cohort: PreparedCohort, search: Localisation, result: LocalResult) -> pd.DataFrame:
    """Each sample's residuals in the strongest pairs."""
    layout, names = search.layout, search.names
    ids = np.concatenate([group.sample_ids for group in cohort.groups.values()])
    tables = [
        pd.DataFrame(
            {
                "feature1": pair.feature1,
                "feature2": pair.feature2,
                "group": layout.design.group_names[group],
                "sample": ids[layout.used & (layout.design.groups == group)],
                "value1": rows[:, names.index(pair.feature1)],
                "value2": rows[:, names.index(pair.feature2)],
            }
        )
        for pair in result.by_pair[:_PAIRS_PLOTTED]
        for group, rows in zip(layout.among, search.residuals, strict=True)
    ]
    return pd.concat(tables or [pd.DataFrame()], ignore_index=True)
