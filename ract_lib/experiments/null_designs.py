"""Null data sets with subjects, strata, many groups or a trend: simulated, or cut from a cohort."""

from collections import defaultdict
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import BeforeValidator, Field

from ract_lib.cohorts.prepared import PreparedCohort
from ract_lib.config import limits
from ract_lib.config.base import Block, as_list
from ract_lib.config.testing import GroupSize
from ract_lib.errors import InputError
from ract_lib.stats.design import Design, codes

_AUTOCORRELATION = 0.5
_T_FREEDOM = 5
_FAVOURED = 4  # how much likelier a group's subjects are to be in its own stratum
# Of a row's variance: its subject's, its subject's within one group, and its own.
_SHARES = np.sqrt([0.4, 0.3, 0.3])
_Counts = Annotated[list[Annotated[int, Field(ge=1, le=20)]], Field(min_length=1, max_length=20)]


def correlated(noise: np.ndarray, distribution: str, rng: np.random.Generator) -> np.ndarray:
    """Turn rows of independent normals, in place, into rows of that distribution."""
    for column in range(1, noise.shape[1]):
        noise[:, column] *= np.sqrt(1 - _AUTOCORRELATION**2)
        noise[:, column] += _AUTOCORRELATION * noise[:, column - 1]
    if distribution == "t":
        noise /= np.sqrt(rng.chisquare(_T_FREEDOM, (len(noise), 1)) / _T_FREEDOM)
    return np.exp(noise) if distribution == "lognormal" else noise


class _Roll(NamedTuple):
    """Each row's group, subject, stratum and place among its subject's rows in that group."""

    groups: np.ndarray
    subjects: np.ndarray
    strata: np.ndarray
    visits: np.ndarray


class NullDesign(Block):
    n1: GroupSize = 20
    """Subjects in group 1."""
    n2: GroupSize = 20
    """Subjects in group 2, and in each further group."""
    groups: int = Field(2, ge=2, le=limits.MAX_GRID)
    """With more than two, the test over all groups is checked."""
    trend: bool = False
    """Check the trend test, on the subjects of all groups together."""
    pairs: int = Field(0, ge=0)
    """How many of those subjects are in every group. A cohort's own are relabelled at random."""
    rows_per_subject: Annotated[_Counts, BeforeValidator(as_list)] | None = None
    """In each of its groups; one of these at random. Default: one, or all that a cohort has."""
    asymmetric: bool = False
    """Give simulated pairs a cross-covariance that is not symmetric."""
    strata: int = Field(1, ge=1, le=limits.MAX_GRID)
    """Simulated strata, which differ in covariance. Groups mix unevenly over them."""

    @property
    def has_design(self) -> bool:
        plain = self.groups == 2 and self.strata == 1
        return not plain or bool(self.trend or self.pairs or self.rows_per_subject)

    @property
    def most_rows(self) -> tuple[int, int]:
        """In group 1, and in all others."""
        each = max(self.rows_per_subject or [1])
        return each * self.n1, each * self.n2 * (self.groups - 1)

    def require_possible(self) -> None:
        if self.pairs > min(self.n1, self.n2):
            raise ValueError("'pairs' are among the n1 and n2 subjects, so there cannot be more")
        if self.trend and self.pairs:
            raise ValueError("a trend has no groups to pair; use 'rows_per_subject'")
        if self.asymmetric and not self.pairs:
            raise ValueError("'asymmetric' needs 'pairs'")

    def simulated(
        self, p: int, distribution: str, covariate_effects: bool, rng: np.random.Generator
    ) -> tuple[np.ndarray, Design]:
        entries = []
        for subject, groups in enumerate(self._memberships()):
            stratum = rng.choice(self.strata, p=self._chances(np.arange(self.strata), groups))
            for group in groups:
                count = rng.choice(self.rows_per_subject or [1])
                entries += [(group, subject, stratum, visit) for visit in range(count)]
        roll = _Roll(*np.array(entries).T)
        n, people = len(entries), roll.subjects[-1] + 1
        shared = rng.standard_normal((people, p))[roll.subjects]
        for group in range(self.groups) if self.asymmetric else ():
            shared[roll.groups == group] = np.roll(shared[roll.groups == group], group, axis=1)
        blocks = codes(roll.subjects * self.groups + roll.groups)
        parts = shared, rng.standard_normal((n, p))[blocks], rng.standard_normal((n, p))
        rows = correlated(np.tensordot(_SHARES, parts, 1), distribution, rng)
        if self.strata > 1:
            rows += rng.normal(size=(n, 1)) * rng.normal(0, 0.5, (self.strata, p))[roll.strata]
            rows *= 2 ** (roll.strata / (self.strata - 1))[:, None]
            rows += rng.normal(size=(self.strata, p))[roll.strata]
        covariates = np.empty((n, 0))
        if covariate_effects:
            age = rng.normal(size=people)[roll.subjects] + roll.groups % 2 + 0.1 * roll.visits
            covariates = np.column_stack([age, (rng.random(people) < 0.5)[roll.subjects]])
            effects = rng.normal(size=(self.groups, 3, p))[
                0 * roll.groups if self.trend else roll.groups
            ]
            rows += effects[:, 0] + np.einsum("ij,ijk->ik", covariates, effects[:, 1:])
        return self._with_design(rows, covariates, roll, rng)

    def drawn(
        self, cohort: PreparedCohort, level: str, rng: np.random.Generator
    ) -> tuple[np.ndarray, Design]:
        """Refitting removes whatever the cohort's own fit did, so its residuals serve as data."""
        design, own = cohort.design, list(cohort.groups).index(level)
        strata, owners = design.stratum_numbers, design.subject_numbers
        found: dict[int, dict[int, list[int]]] = defaultdict(lambda: defaultdict(list))
        for sample, (owner, group) in enumerate(zip(owners, design.groups, strict=True)):
            found[owner][group].append(sample)
        fewest, subjects = max(self.rows_per_subject or [1]), list(found.values())
        homes = np.array([strata[min(map(min, each.values()))] for each in subjects])
        is_pair = np.array([len(each) == self.groups for each in subjects])
        is_single = np.array([len(each.get(own, ())) >= fewest for each in subjects])
        memberships, free = self._memberships(), np.ones(len(subjects), dtype=bool)
        entries = []
        # Singles are dealt in a random order, so that no group gets only what the others left.
        for subject in [*range(self.pairs), *rng.permutation(range(self.pairs, len(memberships)))]:
            groups = memberships[subject]
            eligible = np.flatnonzero(free & (is_pair if len(groups) > 1 else is_single))
            if not len(eligible):
                kind = "are in every group" if len(groups) > 1 else f"of {level} have enough rows"
                raise InputError(f"too few subjects {kind}; lower n1, n2 or pairs")
            free[at := rng.choice(eligible, p=self._chances(homes[eligible], groups))] = False
            blocks = list(subjects[at].values()) if len(groups) > 1 else [subjects[at][own]]
            for group, block in zip(rng.permutation(groups), blocks, strict=True):
                kept = block[: rng.choice(self.rows_per_subject or [len(block)])]
                kept = rng.permutation(kept).tolist() if self.trend else kept
                entries += [(group, subject, strata[i], visit, i) for visit, i in enumerate(kept)]
        *roll, samples = np.array(entries).T
        rows = np.vstack([group.residuals for group in cohort.groups.values()])[samples]
        names = list(
            dict.fromkeys(n for group in cohort.groups.values() for n in group.design_columns)
        )
        covariates = np.zeros((len(strata), len(names)))
        for at, group in enumerate(cohort.groups.values()):
            columns = [*map(names.index, group.design_columns)]
            covariates[np.ix_(design.groups == at, columns)] = group.design
        return self._with_design(rows, covariates[samples], _Roll(*roll), rng)

    def _memberships(self) -> list[list[int]]:
        sizes = [self.n1] + [self.n2] * (self.groups - 1)
        singles = [[group] for group, size in enumerate(sizes) for _ in range(size - self.pairs)]
        return [list(range(self.groups))] * self.pairs + singles

    def _chances(self, strata: np.ndarray, groups: list[int]) -> np.ndarray:
        odds = np.where(np.isin(strata % 2, np.mod(groups, 2)), _FAVOURED, 1)
        return odds / odds.sum()

    def _with_design(
        self, rows: np.ndarray, covariates: np.ndarray, roll: _Roll, rng: np.random.Generator
    ) -> tuple[np.ndarray, Design]:
        subjects = roll.subjects if roll.subjects.max() + 1 < len(rows) else None
        strata = roll.strata if roll.strata.any() else None
        if not self.trend:
            names = [f"group {group + 1}" for group in range(self.groups)]
            return rows, Design(names, roll.groups, covariates, subjects, strata)
        # It differs between strata, grows from visit to visit, and moves the means along a curve.
        variable = rng.normal(size=len(rows))[roll.subjects] + roll.strata % 2
        variable += roll.visits * rng.uniform(0.2, 0.6, len(rows))[roll.subjects]
        effects = rng.normal(size=rows.shape[1]) * rows.std(axis=0)
        rows = rows + np.outer(np.exp(variable / 3), effects)
        return rows, Design(["all"], 0 * roll.groups, covariates, subjects, strata, variable)
