"""A prepared cohort: everything that the tests need, and the account of how it came to be."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ract_lib.records import Dropped, Notice
from ract_lib.stats.design import Design
from ract_lib.stats.labellings import smallest_pvalue
from ract_lib.stats.layout import Layout
from ract_lib.stats.options import Adjustment


@dataclass(frozen=True)
class Group:
    name: str
    sample_ids: tuple[str, ...]  # sorted; with those that a design sets aside
    adjusted: np.ndarray  # the rows that are permuted; fewer than the samples under BLUS
    residuals: np.ndarray  # ordinary residuals, one row per sample, for displayed effects
    design: np.ndarray  # samples x design_columns
    design_columns: tuple[str, ...]  # the covariate columns fitted, without the intercept
    # For each sample, if the cohort has them:
    subjects: tuple[str, ...] = ()
    strata: tuple[str, ...] = ()
    variable: tuple[float | None, ...] = ()  # the trend's


@dataclass(frozen=True)
class Plan:
    """What one test has to work with, in each of its groups."""

    kind: str  # pair, omnibus or trend
    groups: tuple[str, ...]  # none for a trend
    samples: tuple[int, ...]
    rows: tuple[int, ...]  # that are permuted
    subjects: tuple[int, ...]  # that those belong to
    floor: float  # the smallest p-value that any number of permutations can give


@dataclass(frozen=True)
class FeatureSet:
    name: str  # empty when the cohort has no gene set
    description: str
    columns: tuple[int, ...]  # positions in PreparedCohort.features


@dataclass(frozen=True)
class Background:
    """The table that a scan's random sets come from, with its features in order of expression."""

    features: int
    places: tuple[int, ...]  # where each of Outline.features is among them
    draws: int  # the most random sets for one test


@dataclass(frozen=True)
class Batching:
    """How a cohort is harmonised. The samples are in the order of the groups'."""

    batches: tuple[str, ...]
    strata: tuple[str, ...]  # within which the batches are compared, if there are any
    terms: tuple[str, ...]  # the covariate columns whose effects are kept
    crosses_groups: bool  # some batch holds several groups


class Unadjusted(NamedTuple):
    values: np.ndarray
    kept: np.ndarray  # samples x Batching.terms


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
    tied: tuple[int, ...] = ()  # features with one value in most of some group's samples
    adjustment: Adjustment = "blus"
    matrix: str = "covariance"
    is_restricted: bool = False  # by subjects or strata
    variable: str = ""  # the trend's column
    plans: tuple[Plan, ...] = ()  # pairs have none unless restricted
    background: Background | None = None
    batching: Batching | None = None

    def plan_of(self, kind: str) -> Plan | None:
        return next((plan for plan in self.plans if plan.kind == kind), None)

    @cached_property
    def pairs(self) -> dict[tuple[str, ...], Plan]:
        """The plan of each comparison."""
        if self.is_restricted:
            return {plan.groups: plan for plan in self.plans if plan.kind == "pair"}
        found: dict[tuple[str, ...], Plan] = {}
        for a, b in self.comparisons:
            samples, rows = ((held[a], held[b]) for held in (self.group_sizes, self.adjusted_sizes))
            found[a, b] = Plan("pair", (a, b), samples, rows, rows, smallest_pvalue(*rows))
        return found


@dataclass(frozen=True)
class PreparedCohort:
    outline: Outline
    groups: dict[str, Group]
    # Features x samples. It is large and few steps need it, so it is read only when called for.
    background_values: Callable[[], np.ndarray] | None = None
    unadjusted: Unadjusted | None = None  # only of a cohort that is harmonised

    @cached_property
    def design(self) -> Design:
        return design_of(list(self.groups.values()))

    @cached_property
    def analysed(self) -> dict[str, dict[int, str]]:
        """Each group's sample ids by position, less those that the main test sets aside."""
        dropped = self.outline.dropped if self.outline.plans else ()
        gone = {item.name for item in dropped if item.kind == "sample"}
        return {
            name: {at: sample for at, sample in enumerate(group.sample_ids) if sample not in gone}
            for name, group in self.groups.items()
        }

    def layout(self, groups: Sequence[str]) -> Layout:
        """Of the test of these groups; of the trend's, if there are none."""
        among = [*map(list(self.groups).index, groups)] or None
        return Layout(self.design, self.outline.adjustment, self.outline.matrix, among)

    def sample_rows(self, features: FeatureSet) -> np.ndarray:
        """What a layout adjusts. Its own fit removes whatever each group's fit did."""
        as_given, columns = self.outline.adjustment == "none", list(features.columns)
        matrices = (each.adjusted if as_given else each.residuals for each in self.groups.values())
        return np.vstack([matrix[:, columns] for matrix in matrices])


def design_of(groups: Sequence[Group]) -> Design:
    kinds = {"subjects": object, "strata": object, "variable": float}
    return Design.of_groups(
        [group.name for group in groups],
        [group.design for group in groups],
        **{
            key: [np.array(getattr(group, key), dtype=kind) for group in groups]
            for key, kind in kinds.items()
            if getattr(groups[0], key)
        },
    )
