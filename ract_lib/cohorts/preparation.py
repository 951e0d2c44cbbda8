"""Tables in, one prepared cohort out."""

from collections import Counter
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ract_lib.cohorts import grouping, selection
from ract_lib.cohorts.background import read_background
from ract_lib.cohorts.batching import read_batching
from ract_lib.cohorts.components import leading_components
from ract_lib.cohorts.design import group_design, read_covariates, with_components
from ract_lib.cohorts.feature_names import choose_by_name
from ract_lib.cohorts.features import FeatureChoice
from ract_lib.cohorts.formula import Formula, parse_formula
from ract_lib.cohorts.gene_sets import GeneSets
from ract_lib.cohorts.genes import FeatureIndex
from ract_lib.cohorts.inputs import Inputs
from ract_lib.cohorts.ledger import Ledger
from ract_lib.cohorts.measurements import Measurements
from ract_lib.cohorts.prepared import Group, Outline, PreparedCohort, design_of
from ract_lib.cohorts.roster import Roster, join
from ract_lib.cohorts.screening.codes import warn_of_covariate_codes
from ract_lib.cohorts.screening.depth import warn_of_depth
from ract_lib.cohorts.screening.names import without_summaries
from ract_lib.cohorts.screening.nature import nature_of
from ract_lib.cohorts.screening.screen import Screen
from ract_lib.cohorts.screening.sites import warn_of_uneven_sites
from ract_lib.cohorts.screening.slopes import warn_of_slopes
from ract_lib.cohorts.screening.support import warn_of_losses, warn_of_lost_voxels
from ract_lib.cohorts.study_design import Planner, read_design
from ract_lib.cohorts.transforms import fit_transform
from ract_lib.config.cohort import Preparation
from ract_lib.errors import InputError
from ract_lib.stats.adjustment import adjust, residuals
from ract_lib.stats.layout import Layout
from ract_lib.stats.products import mostly_tied
from ract_lib.stats.validity import AdjustedGroup, adjustment_warnings

_EVERYONE = "all"  # the one group of a cohort that has only a trend


def prepare(
    settings: Preparation, inputs: Inputs, sets: GeneSets | None, *, matrix: str = "covariance"
) -> PreparedCohort:
    """Join, select, filter, screen, transform and adjust, accounting for all that is dropped."""
    table = inputs.features
    ledger = Ledger(list(table.dropped))
    for read in (table, inputs.sheet, sets):
        ledger.notices.extend(read.notices if read else ())
    formula = parse_formula(settings.covariates)
    for note in formula.notes:
        ledger.note(note)

    everyone = without_summaries(join(settings, inputs, ledger), ledger)
    roster = selection.select_samples(everyone, settings, ledger)
    column = settings.group.column
    if grouping.is_ungrouped(roster, settings):
        levels, membership = [_EVERYONE], pd.Series(_EVERYONE, roster.table.index)
    else:
        levels = grouping.choose_levels(everyone, roster, settings, ledger)
        roster, membership = grouping.assign_groups(roster, column, levels, ledger)
    if settings.group.levels:
        grouping.check_sizes(roster, membership, column, levels, ledger)
    covariates = read_covariates(formula, roster, settings.missing.covariate_codes, ledger)
    roster = _with_covariates(roster, covariates, membership, ledger)
    roster = selection.one_per_patient(roster, membership, settings.select, ledger)
    membership = membership[roster.table.index]
    fitted = {
        level: _fitted(settings, formula, covariates.loc[membership.index[membership == level]])
        for level in levels
    }
    fewest = grouping.fewest_samples(membership, fitted, settings.group)
    membership, levels = grouping.without_tiny_groups(
        membership, levels, fewest, settings.group, ledger
    )
    grouping.check_sizes(roster, membership, column, levels, ledger)

    choice = _feature_choice(settings, inputs, membership.index, sets, ledger)
    choice.apply_filter(settings.filter)
    source = choice.apply_missing_rule(settings.missing, membership, fewest)
    membership, levels = grouping.without_tiny_groups(
        membership[source.sample_ids], levels, fewest, settings.group, ledger
    )
    grouping.check_sizes(roster, membership, column, levels, ledger)
    comparisons = grouping.comparisons(levels, settings)
    source = source.keep(pd.Index(source.sample_ids).isin(membership.index))
    covariates = covariates.loc[membership.index]
    roster = roster.only(membership.index)
    study = read_design(roster, settings, ledger)
    selection.warn_of_repeated_patients(roster, study.get("subjects"), settings.select, ledger)

    if settings.features.has_voxels and not settings.missing.max_fraction:
        warn_of_lost_voxels(source, ledger)
    nature = nature_of(source, table.format)
    screen = Screen(choice, nature, matrix, ledger)
    values = screen.values(source, membership, study.get("subjects"))
    transform = fit_transform(settings.transform, source, nature, ledger)
    transform(values)
    rows = {level: values[(membership == level).to_numpy()] for level in levels}
    can_be_logged = values.min() >= 0
    del values
    varying = choice.drop_constant(list(rows.values()), matrix)
    choice.warn_of_thin_sets()
    feature_sets = choice.sets()
    pcs = leading_components(
        formula.components, source, transform, choice, membership, matrix, ledger
    )
    largest_set = max(len(each.columns) for each in feature_sets)

    groups, raw_counts, is_tied = {}, {}, np.zeros(varying.sum(), dtype=bool)
    whole = np.vstack([*rows.values()])[:, varying] if settings.harmonise else None
    for level in levels:
        ids = membership.index[membership == level]
        design, names = group_design(formula, covariates.loc[ids], level, ledger)
        design, names = with_components(design, names, pcs.loc[ids], level, ledger)
        own, label = rows.pop(level).compress(varying, axis=1), f"group '{level}'"
        adjusted = adjust(own, design, settings.adjustment, label, matrix)
        groups[level] = _group(level, own, adjusted, design, names, study.loc[ids])
        is_tied |= mostly_tied(own)
        if nature.counts and settings.transform == "none":
            raw_counts[level] = own
    warn_of_depth(source, transform, choice, groups, matrix, ledger)
    outliers = screen.residuals(groups, raw_counts)
    warn_of_covariate_codes(covariates, ledger)
    warn_of_slopes(formula, covariates, groups, outliers, ledger)
    if len(groups) > 1 and not settings.design.strata:
        warn_of_uneven_sites(roster.table, groups, ledger)
    in_order = roster.only(pd.Index([at for group in groups.values() for at in group.sample_ids]))
    planner = Planner(design_of(list(groups.values())), settings, matrix, in_order, ledger)
    plans, main = planner.plans(comparisons), planner.main
    if is_restricted := main.design.is_restricted:
        comparisons = tuple(pair for pair in comparisons if any(pair == p.groups for p in plans))
    permuted = _permuted(main, groups, can_be_logged)
    is_logged = settings.transform != "none"
    for text in adjustment_warnings(permuted, settings.adjustment, matrix, largest_set, is_logged):
        ledger.warn(text)
    batching = unadjusted = None
    if whole is not None:
        batching, unadjusted = read_batching(
            in_order, membership[in_order.table.index], whole, [*choice.names()], settings, ledger
        )

    lost = Counter(item.kind for item in ledger.dropped)
    outline = Outline(
        features=tuple(choice.names()),
        sets=feature_sets,
        is_scan=bool(sets and sets.is_scan),
        group_sizes=dict(zip(levels, main.samples, strict=True)),
        adjusted_sizes=dict(zip(levels, main.sizes, strict=True)),
        comparisons=comparisons,
        format=table.format,
        samples_read=sum(main.samples) + lost["sample"],
        features_read=len(choice.columns) + lost["feature"],
        dropped=tuple(ledger.dropped),
        notices=tuple(ledger.notices),
        inputs=inputs.files + (sets.files if sets else ()),
        unmatched_genes=choice.unmatched,
        outliers=outliers,
        tied=tuple(np.flatnonzero(is_tied).tolist()),
        adjustment=settings.adjustment,
        matrix=matrix,
        is_restricted=is_restricted,
        variable=settings.trend.column if settings.trend else "",
        plans=plans,
        batching=batching,
    )
    if not (outline.is_scan and comparisons and settings.background_sets):
        return PreparedCohort(outline, groups, None, unadjusted)
    members = [np.flatnonzero(membership == level) for level in levels]
    background, pool = read_background(
        source, choice, transform, members, matrix, settings.background_sets
    )
    return PreparedCohort(replace(outline, background=background), groups, lambda: pool, unadjusted)


def _group(
    name: str,
    rows: np.ndarray,
    adjusted: np.ndarray,
    design: np.ndarray,
    columns: tuple[str, ...],
    study: pd.DataFrame,
) -> Group:
    strata = pd.get_dummies(study["strata"]).to_numpy() if "strata" in study else design[:, :0]
    ordinary = residuals(rows, np.hstack([design, strata]))
    # JSON has no NaN.
    cells: dict[str, Any] = {
        key: tuple(None if pd.isna(at) else at for at in own) for key, own in study.items()
    }
    return Group(name, tuple(study.index), adjusted, ordinary, design, columns, **cells)


def _permuted(main: Layout, groups: dict[str, Group], can_be_logged: bool) -> list[AdjustedGroup]:
    """Under a design, the main test's rows also replace those in `groups`."""
    rows = [group.adjusted for group in groups.values()]
    if main.adjustment == "none":
        rows = main.by_group(np.vstack(rows)[main.sources])
    elif main.design.is_restricted or main.is_trend:
        refitted = main.adjusted(np.vstack([group.residuals for group in groups.values()]))
        rows = main.by_group(refitted)
        for name, own in zip(list(groups), rows, strict=True):
            groups[name] = replace(groups[name], adjusted=own)
    return [
        replace(each, name=f"'{each.name}'") for each in main.adjusted_groups(rows, can_be_logged)
    ]


def _with_covariates(
    roster: Roster, covariates: pd.DataFrame, membership: pd.Series, ledger: Ledger
) -> Roster:
    for name in covariates:
        roster = roster.keep(covariates[name].notna(), f"no value for {name}", ledger)
    gaps = covariates.isna()
    if gaps.any(axis=None):
        remedy = f"Most lack '{gaps.sum().idxmax()}'; fill it in, or take it out of covariates."
        warn_of_losses(gaps.any(axis=1), membership, "missing covariates", remedy, ledger)
    return roster


def _fitted(settings: Preparation, formula: Formula, covariates: pd.DataFrame) -> int:
    """How many of a group's rows the fit takes up."""
    if settings.adjustment == "none":
        return 0
    with suppress(InputError):  # the sample at fault may yet be dropped
        if len(covariates) > 1:
            return 1 + formula.components + len(group_design(formula, covariates, "", Ledger())[1])
    return 1 + formula.components


def _feature_choice(
    settings: Preparation, inputs: Inputs, ids: pd.Index, sets: GeneSets | None, ledger: Ledger
) -> FeatureChoice:
    table = inputs.features
    index = FeatureIndex(table, sets.mapping if sets else None)
    by_name = choose_by_name(table, index, settings.filter, ledger)
    source = Measurements(
        table.values.to_numpy(),
        table.values.index.get_indexer(ids),
        ids.to_numpy(dtype=object),
        index,
        settings.features.path,
        by_name.library,
        tuple(settings.missing.codes),
    )
    return FeatureChoice(settings, source, by_name, sets, ledger)
