"""Tables that show how two groups differ: the matrix, its spectrum and its loadings."""

import numpy as np
import pandas as pd
from scipy.cluster.hierarchy import leaves_list, linkage

from ract_lib.cohorts import PreparedCohort
from ract_lib.experiments.full_tests import Hypothesis
from ract_lib.stats.effects import Difference, describe_difference
from ract_lib.stats.options import Matrix

_FEATURES_DRAWN = 120
_LOADING_COMPONENTS = 3


def difference_tables(
    cohort: PreparedCohort,
    tested: Hypothesis,
    matrix: Matrix,
    cluster: bool,
    rank: int | None,
    basis: str,
) -> dict[str, pd.DataFrame]:
    """`basis` says why the approximation has this rank; without one, it holds 80% of the sum."""
    columns = list(tested.features.columns)
    pair = tested.group1, tested.group2
    if cohort.outline.is_restricted or matrix == "spearman":
        first, second = cohort.layout(pair).weighted_residuals(cohort.sample_rows(tested.features))
    else:
        first, second = (cohort.groups[group].residuals[:, columns] for group in pair)
    difference = describe_difference(first, second, matrix)
    names = np.array(cohort.outline.features, dtype=object)[columns]
    spectrum = pd.DataFrame(
        {
            "component": np.arange(1, len(difference.eigenvalues) + 1),
            "eigenvalue": difference.eigenvalues,
            "singular_value": np.abs(difference.eigenvalues),
            "share": difference.shares,
            "cumulative_share": difference.shares.cumsum(),
        }
    )
    if rank is None:
        rank, basis = int((spectrum["cumulative_share"] < 0.8).sum()) + 1, "share"
    entries = _entries(difference, names, rank, cluster)
    return {
        "spectrum": spectrum,
        "loadings": _loadings(difference, names),
        "differences": entries.assign(rank=rank, rank_basis=basis),
    }


def _loadings(difference: Difference, names: np.ndarray) -> pd.DataFrame:
    tables = []
    for component, loadings in enumerate(difference.loadings.T[:_LOADING_COMPONENTS], start=1):
        order = np.argsort(-np.abs(loadings), kind="stable")
        place = np.arange(1, len(order) + 1)
        tables.append(
            pd.DataFrame(
                {
                    "component": component,
                    "place": place,
                    "feature": names[order],
                    "loading": loadings[order],
                }
            )
        )
    return pd.concat(tables)


def _entries(difference: Difference, names: np.ndarray, rank: int, cluster: bool) -> pd.DataFrame:
    shown = difference.most_affected(_FEATURES_DRAWN)
    if cluster and len(shown) > 2:
        tree = linkage(difference.entries(shown).copy(order="C"), "ward", optimal_ordering=True)
        shown = shown[leaves_list(tree)]
    row, column = np.indices((len(shown), len(shown))).reshape(2, -1)
    return pd.DataFrame(
        {
            "row": row,
            "column": column,
            "row_feature": names[shown][row],
            "column_feature": names[shown][column],
            "difference": difference.entries(shown).ravel(),
            "approximation": difference.entries(shown, rank).ravel(),
        }
    )
