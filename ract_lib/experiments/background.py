"""Rank a scan's sets by how much more they differ than random sets do."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ract_lib.cohorts.prepared import Outline, PreparedCohort
from ract_lib.errors import InputError
from ract_lib.experiments.base import Context, Cost
from ract_lib.experiments.questions import QUESTION
from ract_lib.experiments.streams import stream
from ract_lib.stats.background import SetScores, standing
from ract_lib.stats.kernel import single_threaded_blas
from ract_lib.stats.layout import Layout

COLUMNS = ["background_pvalue", "background_effect"]
_USUAL_DRAWS = 200


@single_threaded_blas()
def with_standings(tests: pd.DataFrame, context: Context) -> pd.DataFrame:
    """Every method's row of one set and pair gets the same two numbers."""
    cohort, background = context.cohort.prepared, context.cohort.outline.background
    if tests.empty or background is None or cohort.background_values is None:
        return tests
    table, places, found = cohort.background_values(), np.array(background.places), []
    members = {each.name: places[list(each.columns)] for each in cohort.outline.sets}
    for pair, names in tests.groupby(["group1", "group2"])["gene_set"]:
        if (scores := set_scores(cohort, pair, table)) is None:
            continue
        for name in names.unique():
            rng = stream(context.seed, context.name, name, *pair, "background")
            found.append((name, *pair, *standing(scores, members[name], background.draws, rng)))
        del scores  # as large as the table
    columns = pd.DataFrame(found, columns=[*QUESTION, *COLUMNS])
    return tests.merge(columns, how="left").astype(dict.fromkeys(COLUMNS, float))


def set_scores(cohort: PreparedCohort, pair: Sequence[str], table: np.ndarray) -> SetScores | None:
    """None for groups so small that only `adjustment: none` can test them."""
    among = [*map(list(cohort.groups).index, pair)]
    try:
        # Weights would tie each feature's rows to the other features; these rows are its own.
        layout = Layout(cohort.design, "blus_unweighted", cohort.outline.matrix, among)
        layout.require_testable()
    except InputError:
        return None
    return SetScores(layout, table)


def cost(outline: Outline) -> Cost:
    """Of one set in one pair of groups, on average."""
    if outline.background is None:
        return Cost()
    samples = sorted(outline.group_sizes.values())
    n, sizes = sum(samples[-2:]), np.array([len(each.columns) for each in outline.sets])
    seconds = _USUAL_DRAWS * np.mean(n * sizes * (3e-9 + 1e-11 * np.minimum(n, sizes)))
    return Cost(float(seconds), 4e-6 * outline.background.features * (sum(samples) + n))


def is_ranked(tests: pd.DataFrame) -> bool:
    """Whether these tests have a background; the first release's have none."""
    return COLUMNS[0] in tests and bool(tests[COLUMNS[0]].notna().any())


def strongest_first(tests: pd.DataFrame, alpha: float) -> pd.DataFrame:
    """Sets that differ at all go first: by chance alone, some others outdo the random sets."""
    keys = [tests["pvalue"], -tests["effect"]]
    if is_ranked(tests):
        keys = [tests["qvalue"] > alpha, tests[COLUMNS[0]], -tests[COLUMNS[1]], *keys]
    return tests.iloc[np.lexsort([key.to_numpy(float) for key in reversed(keys)])]
