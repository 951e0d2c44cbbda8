"""Sites or batches that differ in covariance, and over which the groups are mixed unevenly."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ract_lib.cohorts.labels import level_keys
from ract_lib.cohorts.ledger import Ledger
from ract_lib.cohorts.prepared import Group
from ract_lib.cohorts.screening.names import labels_places
from ract_lib.cohorts.screening.nature import evenly
from ract_lib.stats.design import Design, codes
from ract_lib.stats.layout import Layout
from ract_lib.stats.omnibus import omnibus_pvalue
from ract_lib.stats.options import TestOptions

_MOST_SITES = 50
_SAMPLES, _FEATURES = 1000, 50  # inspected
_UNEVEN, _DIFFERENT = 0.01, 0.05  # levels
_ASSOCIATION = 0.15  # Cramer's V


def warn_of_uneven_sites(sheet: pd.DataFrame, groups: Mapping[str, Group], ledger: Ledger) -> None:
    """A covariate removes a site's means, but leaves its covariance in the groups' difference."""
    ids = [at for group in groups.values() for at in group.sample_ids]
    membership = np.repeat(list(groups), [len(group.sample_ids) for group in groups.values()])
    for name in filter(labels_places, sheet.columns):
        sites = codes(level_keys(sheet.loc[ids, name]).fillna("").to_numpy())
        if 0 < sites.max() < _MOST_SITES and _is_uneven(sites, membership):
            columns = evenly(next(iter(groups.values())).residuals.shape[1], _FEATURES)
            rows = np.vstack([group.residuals[:, columns] for group in groups.values()])
            if _differ_within_groups(rows, sites, membership):
                ledger.warn(
                    f"The groups are mixed unevenly over '{name}', whose levels differ in "
                    "covariance. That alone can make the groups differ, even with it as a "
                    f"covariate. Set design.strata (or --strata) to '{name}'."
                )
                return


def _is_uneven(sites: np.ndarray, membership: np.ndarray) -> bool:
    from scipy.special import chdtrc  # slow to import

    counts = pd.crosstab(sites, membership).to_numpy()
    if (np.count_nonzero(counts, axis=1) == 1).all():
        return False  # the groups are sites, or sets of them
    expected = np.outer(counts.sum(axis=1), counts.sum(axis=0)) / counts.sum()
    chi_square, (a, b) = np.sum((counts - expected) ** 2 / expected), np.subtract(counts.shape, 1)
    is_large = chi_square > _ASSOCIATION**2 * counts.sum() * min(a, b)
    return bool(is_large and chdtrc(a * b, chi_square) < _UNEVEN)


def _differ_within_groups(rows: np.ndarray, sites: np.ndarray, membership: np.ndarray) -> bool:
    some = evenly(len(rows), _SAMPLES)
    names = list(map(str, range(sites.max() + 1)))
    design = Design(names, sites[some], rows[some, :0], strata=membership[some])
    layout = Layout(design, "blus", "covariance", range(len(names)))
    if not layout.is_testable or not np.ptp(adjusted := layout.adjusted(rows[some]), axis=0).any():
        return False
    options = TestOptions(n_resamples=199)
    return omnibus_pvalue(adjusted, layout.exchanges, options, "ract", key=0) <= _DIFFERENT
