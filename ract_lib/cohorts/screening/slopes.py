"""Covariates whose numbers are labels, so that a slope does not remove their effect."""

from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd

from ract_lib.cohorts.formula import Expression, Formula, Operation
from ract_lib.cohorts.ledger import Ledger
from ract_lib.cohorts.prepared import Group
from ract_lib.cohorts.screening.names import labels_places
from ract_lib.cohorts.screening.nature import evenly
from ract_lib.stats.adjustment import design_basis

_SAMPLES_PER_CODE = 3
_MOST_CODES = 100
_INSPECTED = 200  # features
_CHANCE = 1e-3
_LEFT_IN = 0.05  # of the variance


def is_site_code(name: str, numbers: pd.Series, formula: Formula) -> bool:
    """Whether to fit it as a factor. One that the formula computes with is meant as a number."""
    is_plain = not any(
        isinstance(each.expression, Operation) and _uses(each.expression, name)
        for each in formula.variables
    )
    return is_plain and labels_places(name) and _could_be_labels(numbers, _SAMPLES_PER_CODE)


def warn_of_slopes(
    formula: Formula,
    covariates: pd.DataFrame,
    groups: Mapping[str, Group],
    outliers: Collection[str],
    ledger: Ledger,
) -> None:
    plain = {each.expression for each in formula.variables if isinstance(each.expression, str)}
    for name, numbers in covariates.select_dtypes(float).items():
        if name not in plain or not _could_be_labels(numbers, 1):
            continue
        if labels_places(str(name)):
            sign = "its name suggests labels"
        elif _could_be_labels(numbers, _SAMPLES_PER_CODE) and _shifts_remain(
            numbers, groups, outliers
        ):
            sign = "the features' means jump between its values"
        else:
            continue
        ledger.warn(
            f"Covariate '{name}' was fitted as one slope over {numbers.nunique():,} whole numbers, "
            f"but {sign}. Shifts that stay in the data can pass for a difference in covariance; "
            f"write factor({name}) if the numbers label sites or batches."
        )


def _uses(expression: Expression, name: str) -> bool:
    if isinstance(expression, Operation):
        return any(_uses(operand, name) for operand in expression.operands)
    return expression == name


def _could_be_labels(numbers: pd.Series, samples_per_code: int) -> bool:
    codes = numbers.dropna().unique()
    most = min(_MOST_CODES, numbers.count() / samples_per_code)
    return 2 < len(codes) <= most and bool((codes == codes.round()).all())


def _shifts_remain(
    numbers: pd.Series, groups: Mapping[str, Group], outliers: Collection[str]
) -> bool:
    """A test of lack of fit: a mean for each value, against a smooth curve such as age has."""
    from scipy.special import fdtrc  # slow to import

    degree = int(np.clip(numbers.nunique() - 4, 1, 3))
    explained, degrees = [], []
    for group in groups.values():
        usual = ~np.isin(group.sample_ids, list(outliers))
        codes = numbers[list(group.sample_ids)].to_numpy()[usual]
        rows = group.residuals[:, evenly(group.residuals.shape[1], _INSPECTED)][usual]
        curve = np.vander((codes - codes.mean()) / (codes.std() or 1), degree + 1)
        bases = [
            design_basis(np.hstack([group.design[usual], more]), len(rows))
            for more in (curve, codes[:, None] == np.unique(codes))
        ]
        sums = [((basis.T @ rows) ** 2).sum(axis=0) for basis in bases]
        explained.append(np.diff([*sums, (rows**2).sum(axis=0)], axis=0))
        degrees.append(np.diff([*(basis.shape[1] for basis in bases), len(rows)]))
    (between, within), (df_between, df_within) = np.sum(explained, axis=0), np.sum(degrees, axis=0)
    varies = between + within > 0
    if not (df_between and df_within and varies.any()):
        return False
    # The mean share is judged as one feature's would be, which holds however they correlate.
    share = (between[varies] / (between + within)[varies]).mean()
    ratio = (share / df_between) / (max(1 - share, 1e-12) / df_within)
    excess = share - (1 - share) * df_between / df_within
    return excess > _LEFT_IN and fdtrc(df_between, df_within, ratio) < _CHANCE
