"""Tables in, one prepared cohort out."""

from collections import Counter

import numpy as np
import pandas as pd

from ract_lib.cohorts import grouping, selection
from ract_lib.cohorts.design import group_design, read_covariates
from ract_lib.cohorts.features import FeatureChoice
from ract_lib.cohorts.formula import parse_formula
from ract_lib.cohorts.gene_sets import GeneSets
from ract_lib.cohorts.genes import FeatureIndex
from ract_lib.cohorts.inputs import Inputs
from ract_lib.cohorts.ledger import Ledger
from ract_lib.cohorts.measurements import Measurements
from ract_lib.cohorts.prepared import Group, Outline, PreparedCohort
from ract_lib.cohorts.roster import join
from ract_lib.cohorts.transforms import transform
from ract_lib.config.cohort import Preparation
from ract_lib.stats.adjustment import adjust, residuals
from ract_lib.stats.validity import AdjustedGroup, adjustment_warnings


def prepare(
    settings: Preparation, inputs: Inputs, sets: GeneSets | None, *, matrix: str = "covariance"
) -> PreparedCohort:
    """Join, select, filter, transform and adjust, accounting for all that is dropped."""
    table = inputs.features
    ledger = Ledger(list(table.dropped))
    for read in (table, inputs.sheet, sets):
        ledger.notices.extend(read.notices if read else ())
    formula = parse_formula(settings.covariates)
    for note in formula.notes:
        ledger.note(note)

    everyone = join(settings, inputs, ledger)
    roster = selection.select_samples(everyone, settings, ledger)
    levels = grouping.choose_levels(everyone, roster, settings, ledger)
    comparisons = grouping.comparisons(levels, settings)
    column = settings.group.column
    roster, membership = grouping.assign_groups(roster, column, levels, ledger)
    grouping.check_sizes(roster, membership, column, levels, ledger)
    covariates = read_covariates(formula, roster, ledger)
    for name in covariates:
        roster = roster.keep(covariates[name].notna(), f"no value for {name}", ledger)
    roster = selection.one_per_patient(roster, membership, settings.select, ledger)
    grouping.check_sizes(roster, membership[roster.table.index], column, levels, ledger)

    source = _measurements(settings, inputs, roster.table.index)
    choice = FeatureChoice(settings, source, sets, ledger)
    choice.apply_filter(settings.filter)
    source = choice.apply_missing_rule(settings.missing)
    membership = membership[source.sample_ids]
    grouping.check_sizes(roster, membership, column, levels, ledger)
    selection.warn_of_repeated_patients(roster.only(membership.index), settings.select, ledger)

    values = _transformed(source, choice.columns, settings, ledger)
    rows = {level: values[(membership == level).to_numpy()] for level in levels}
    del values
    varying = choice.drop_constant(list(rows.values()), matrix)
    feature_sets = choice.sets()
    largest_set = max(len(each.columns) for each in feature_sets)

    groups = {}
    for level in levels:
        ids = membership.index[membership == level]
        design, names = group_design(formula, covariates.loc[ids], level, ledger)
        own, label = rows.pop(level).compress(varying, axis=1), f"group '{level}'"
        adjusted = adjust(own, design, settings.adjustment, label, matrix)
        ordinary = residuals(own, design)
        groups[level] = Group(level, tuple(ids), adjusted, ordinary, design, names)
    permuted = [
        AdjustedGroup(f"'{name}'", group.adjusted, len(group.sample_ids), len(group.design.T) + 1)
        for name, group in groups.items()
    ]
    for text in adjustment_warnings(permuted, settings.adjustment, matrix, largest_set):
        ledger.warn(text)

    lost = Counter(item.kind for item in ledger.dropped)
    outline = Outline(
        features=source.index.readable(choice.columns.tolist()),
        sets=feature_sets,
        is_scan=bool(sets and sets.is_scan),
        group_sizes={name: len(group.sample_ids) for name, group in groups.items()},
        adjusted_sizes={name: len(group.adjusted) for name, group in groups.items()},
        comparisons=comparisons,
        format=table.format,
        samples_read=len(membership) + lost["sample"],
        features_read=len(choice.columns) + lost["feature"],
        dropped=tuple(ledger.dropped),
        notices=tuple(ledger.notices),
        inputs=inputs.files + ((sets.file,) if sets else ()),
        unmatched_genes=choice.unmatched,
    )
    return PreparedCohort(outline, groups)


def _measurements(settings: Preparation, inputs: Inputs, ids: pd.Index) -> Measurements:
    table = inputs.features
    return Measurements(
        table.values.to_numpy(),
        table.values.index.get_indexer(ids),
        ids.to_numpy(dtype=object),
        FeatureIndex(table),
        settings.features.path,
    )


def _transformed(
    source: Measurements, columns: np.ndarray, settings: Preparation, ledger: Ledger
) -> np.ndarray:
    values = source.take(columns)
    if (infinite := np.isinf(values)).any():
        row, position = np.argwhere(infinite)[0]
        raise source.error("the value is infinite", source.cell(row, columns[position]))
    transform(values, settings.transform, source, ledger)
    return values
