"""A cohort's config and its prepared features, turned into what the statistics take."""

import numpy as np

from ract_lib.cohorts.prepared import FeatureSet, Outline
from ract_lib.config.testing import CohortTesting
from ract_lib.errors import InputError
from ract_lib.experiments.base import Data
from ract_lib.stats.options import TestOptions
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


def adjusted_rows(cohort: Data, group: str, features: FeatureSet) -> np.ndarray:
    return cohort.groups[group].adjusted[:, list(features.columns)]
