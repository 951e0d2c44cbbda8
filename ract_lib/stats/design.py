"""What a study knows of each sample besides its features."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

_SUBJECTS_FOR_A_CURVE = 20


@dataclass(frozen=True, eq=False)
class Design:
    """Every array has an entry for each sample."""

    group_names: Sequence[str]
    groups: np.ndarray  # positions in `group_names`
    covariates: np.ndarray  # without an intercept
    subjects: np.ndarray | None = None
    strata: np.ndarray | None = None
    variable: np.ndarray | None = None  # a trend's; NaN where it is missing

    @classmethod
    def of_groups(
        cls, names: Sequence[str], covariates: Sequence[np.ndarray], **by_group: Any
    ) -> Self:
        """Each group's covariates get columns of their own, and so a fit of their own."""
        groups = np.repeat(np.arange(len(names)), [len(each) for each in covariates])
        owners = np.repeat(np.arange(len(names)), [each.shape[1] for each in covariates])
        stacked = np.zeros((len(groups), len(owners)))
        for group, own in enumerate(covariates):
            stacked[np.ix_(groups == group, owners == group)] = own
        joined = {key: np.concatenate(held) for key, held in by_group.items() if held is not None}
        return cls(names, groups, stacked, **joined)

    @property
    def is_restricted(self) -> bool:
        return self.subjects is not None or self.strata is not None

    @cached_property
    def stratum_numbers(self) -> np.ndarray:
        return np.zeros_like(self.groups) if self.strata is None else codes(self.strata)

    @cached_property
    def subject_numbers(self) -> np.ndarray:
        return np.arange(len(self.groups)) if self.subjects is None else codes(self.subjects)

    def along_variable(self) -> Self:
        """For a trend, groups are strata, or their own differences would pass for one."""
        assert self.variable is not None
        strata = self.strata
        if len(self.group_names) > 1:
            names = np.array(self.group_names, dtype=object)[self.groups]
            strata = names if strata is None else names + ", " + strata.astype(str).astype(object)
        covariates = np.column_stack([self.covariates, self.variable, *self._curve(self.variable)])
        groups = np.zeros_like(self.groups)
        name = self.group_names[0] if len(self.group_names) == 1 else "all"
        return replace(
            self, group_names=[name], groups=groups, covariates=covariates, strata=strata
        )

    def _curve(self, variable: np.ndarray) -> list[np.ndarray]:
        """A bend in the means that the fit left in would pass for a change in covariance.

        Taken at each subject's mean, a cubic costs two more terms however many its samples.
        """
        is_known, subjects = ~np.isnan(variable), self.subject_numbers
        if len(np.unique(subjects[is_known])) < _SUBJECTS_FOR_A_CURVE:
            return []
        scaled = (variable - variable[is_known].mean()) / (np.ptp(variable[is_known]) or 1)
        counts = np.maximum(np.bincount(subjects, is_known), 1)
        means = (np.bincount(subjects, np.nan_to_num(scaled)) / counts)[subjects]
        return [means**2, means**3]


def codes(labels: np.ndarray) -> np.ndarray:
    """Number the labels in order of appearance. They need only be hashable."""
    numbers: dict[Any, int] = {}
    return np.array([numbers.setdefault(label, len(numbers)) for label in labels], dtype=int)
