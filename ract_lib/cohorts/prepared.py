"""A prepared cohort: everything that the tests need, and the account of how it came to be."""

from dataclasses import dataclass

import numpy as np

from ract_lib.records import Dropped, Notice


@dataclass(frozen=True)
class Group:
    name: str
    sample_ids: tuple[str, ...]  # sorted
    adjusted: np.ndarray  # the rows that are permuted; fewer than the samples under BLUS
    residuals: np.ndarray  # ordinary residuals, one row per sample, for displayed effects
    design: np.ndarray  # samples x design_columns
    design_columns: tuple[str, ...]  # the covariate columns fitted, without the intercept


@dataclass(frozen=True)
class FeatureSet:
    name: str  # empty when the cohort has no gene set
    description: str
    columns: tuple[int, ...]  # positions in PreparedCohort.features


@dataclass(frozen=True)
class InputFile:
    path: str
    sha256: str


@dataclass(frozen=True)
class Outline:
    """All of a prepared cohort but its matrices: cheap to load, for planning and reporting."""

    features: tuple[str, ...]  # readable and unique: symbols where known
    sets: tuple[FeatureSet, ...]
    is_scan: bool
    group_sizes: dict[str, int]  # samples, in the order of the levels
    adjusted_sizes: dict[str, int]  # rows that are permuted
    comparisons: tuple[tuple[str, str], ...]
    format: str
    samples_read: int  # in the table or the sheet: those analysed plus those dropped
    features_read: int  # likewise
    dropped: tuple[Dropped, ...]
    notices: tuple[Notice, ...]
    inputs: tuple[InputFile, ...]
    unmatched_genes: tuple[str, ...] = ()  # members of the gene sets that the table lacks
    outliers: tuple[str, ...] = ()  # samples far from their group, the farthest first


@dataclass(frozen=True)
class PreparedCohort:
    outline: Outline
    groups: dict[str, Group]
