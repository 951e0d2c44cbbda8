"""Read a cohort's batches, and the covariates whose effects harmonising must keep."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ract_lib.cohorts.design import group_design, read_covariates
from ract_lib.cohorts.formula import parse_formula
from ract_lib.cohorts.ledger import Ledger
from ract_lib.cohorts.prepared import Batching, Unadjusted
from ract_lib.cohorts.roster import Roster
from ract_lib.cohorts.study_design import complete_labels, read_strata, require_complete
from ract_lib.config.cohort import Preparation
from ract_lib.errors import ConfoundedError, InputError
from ract_lib.stats.harmonisation.table import Harmonisation


def read_batching(
    roster: Roster,
    groups: pd.Series,
    values: np.ndarray,
    features: Sequence[str],
    settings: Preparation,
    ledger: Ledger,
) -> tuple[Batching, Unadjusted]:
    """The roster, `groups` and `values` have the samples in one order."""
    assert settings.harmonise
    column = settings.harmonise.batch
    batch = complete_labels(
        roster.column(column, "harmonise.batch", ledger), "batch", roster, ledger
    )
    kept, terms = _kept(roster, settings, ledger)
    strata = read_strata(roster, settings, ledger)
    if crossed := not _decides(batch, groups):
        others = groups.unique()[1:]
        kept = np.column_stack([*(groups == name for name in others), kept])
        terms = (*(f"{settings.group.column}[{name}]" for name in others), *terms)
    elif groups.nunique() > 1 and not _decides(groups, batch):
        ledger.warn(
            "Each batch holds one group only, so harmonising also removes what sets the groups "
            "apart. Do not compare them in the harmonised tables."
        )
    try:
        study = Harmonisation(values, features, batch.tolist(), kept, terms)
    except ConfoundedError as error:
        cause = f"{error}. The key harmonise.keep names the covariates"
        raise roster.error(cause, column) from None
    except InputError as error:
        raise roster.error(str(error), column) from None
    for warning in study.warnings():
        ledger.warn(warning)
    # Or else the groups' own differences, where they are unevenly spread, would pass for batches'.
    within = [at for at in (groups, *strata) if not (_decides(batch, at) or _decides(at, batch))]
    labels = tuple(map(", ".join, zip(*within, strict=True)))
    batching = Batching(tuple(batch), labels, tuple(study.terms), crossed)
    return batching, Unadjusted(values, study.batches.covariates)


def _kept(
    roster: Roster, settings: Preparation, ledger: Ledger
) -> tuple[np.ndarray, tuple[str, ...]]:
    assert settings.harmonise
    formula = parse_formula(keep := settings.kept_formula)
    if formula.components and keep == settings.harmonise.keep:
        raise InputError("pcs() cannot be kept: they hold the batches", place="harmonise.keep")
    covariates = read_covariates(formula, roster, settings.missing.covariate_codes, ledger)
    for name, cells in covariates.items():
        require_complete(cells.rename(name), "covariate, which harmonise.keep names,", roster)
    return group_design(formula, covariates, "", Ledger())


def _decides(first: pd.Series, second: pd.Series) -> bool:
    return bool(second.groupby(first).nunique().max() == 1)
