"""A cohort's config and its prepared features, turned into what the statistics take."""

from collections.abc import Sequence

import numpy as np

from ract_lib.cohorts.prepared import FeatureSet, Outline, PreparedCohort
from ract_lib.config.testing import CohortTesting
from ract_lib.errors import InputError
from ract_lib.stats.analysis import Comparison
from ract_lib.stats.labellings import Seed
from ract_lib.stats.localisation import Localisation
from ract_lib.stats.options import TestOptions
from ract_lib.stats.permutations import Progress
from ract_lib.stats.validity import AdjustedGroup, suited
from ract_lib.stats.whitening import Refit, subset
from ract_lib.wording import suggest


def options_for(
    settings: CohortTesting,
    outline: Outline,
    features: FeatureSet,
    n_resamples: int,
    threads: int = 1,
) -> TestOptions:
    positions = {outline.features[column]: at for at, column in enumerate(features.columns)}
    dropped = {item.name for item in outline.dropped if item.kind == "feature"}
    blocks = {}
    for name, members in settings.blocks.items():
        for member in members:
            if member not in positions and member not in dropped:
                hint = suggest(member, positions)
                raise InputError(f"blocks.{name}: '{member}' is not one of the features; {hint}")
        blocks[name] = sorted({positions[member] for member in members if member in positions})
        if not blocks[name]:
            raise InputError(f"blocks.{name}: all of its features were dropped")
    return settings.options(n_resamples, blocks=blocks, threads=threads)


def pair_comparison(
    cohort: PreparedCohort,
    pair: Sequence[str],
    features: FeatureSet,
    options: TestOptions,
    rng: Seed,
    progress: Progress | None = None,
) -> Comparison:
    """Under a design, which rows can be used and how they are fitted depends on the pair."""
    if not cohort.outline.is_restricted:
        first, second = groups = [
            AdjustedGroup(
                own.name,
                own.adjusted[:, list(features.columns)],
                len(own.sample_ids),
                1 + own.design.shape[1],
            )
            for own in map(cohort.groups.__getitem__, pair)
        ]
        refit = Refit(
            np.vstack([first.rows, second.rows]),
            lambda at: cohort.layout(pair).whitened(subset(cohort.sample_rows(features), at)),
        )
        options = suited(options, groups, cohort.outline.adjustment, refit)
        return Comparison(first.rows, second.rows, options, rng, progress)
    layout = cohort.layout(pair)
    rows, _, options = layout.ready(cohort.sample_rows(features), options)
    return Comparison.under(layout.exchanges, rows, options, rng, progress)


def pair_localisation(
    cohort: PreparedCohort, pair: Sequence[str], features: FeatureSet, n_resamples: int
) -> Localisation:
    names = [cohort.outline.features[at] for at in features.columns]
    is_tied = np.isin(features.columns, cohort.outline.tied)
    return Localisation(
        cohort.sample_rows(features), names, is_tied, cohort.layout(pair), n_resamples
    )
