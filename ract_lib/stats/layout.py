"""From a design to the rows that one test permutes, and the relabellings that they allow."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ract_lib.errors import InputError
from ract_lib.stats.adjustment import MIN_ROWS, adjust, design_basis, require_samples
from ract_lib.stats.blus import look_gaussian, pivot_rows
from ract_lib.stats.design import Design, codes
from ract_lib.stats.exchanges import Exchanges
from ract_lib.stats.kernel import single_threaded_blas
from ract_lib.stats.options import Adjustment, TestOptions
from ract_lib.stats.shapes import ONE_GROUP, Cell, Classes
from ract_lib.stats.validity import AdjustedGroup, suited
from ract_lib.stats.whitening import Refit, refitted, subset, whitened
from ract_lib.wording import counted

# A cell with fewer subjects for each term would lose too many of them to slopes of its own.
_SUBJECTS_PER_TERM = 4
# In a smaller cell an outlier cannot be told from the rest, and the fit passes it on to them.
_SUBJECTS_FOR_WEIGHTS = 5
_MANY_STRATA = 3


class Fit(NamedTuple):
    """Subjects of one size in the same groups, whose samples lie side by side."""

    samples: np.ndarray  # a row for each subject
    covariates: np.ndarray  # of all its samples, so that they all lose the same subjects
    basis: np.ndarray
    kept: np.ndarray  # `samples`, less the subjects that the fit gives up

    @property
    def rank(self) -> int:
        return self.basis.shape[1]


class Adjusted(NamedTuple):
    rows: np.ndarray
    groups: list[AdjustedGroup]
    options: TestOptions  # as these rows need them


class Layout:
    """The test of the groups `among`, in that order. Without them, the test of a trend.

    Attributes
    ----------
    set_aside
        Why each sample that is not used was left out, by its position in the design.
    samples, sizes
        How many samples are used, and how many rows are permuted, in each group.
    sources
        The sample that each permuted row lies nearest to.
    """

    def __init__(
        self,
        design: Design,
        adjustment: Adjustment,
        matrix: str,
        among: Sequence[int] | None = None,
    ):
        self.is_trend, self.adjustment, self.matrix = among is None, adjustment, matrix
        self.design = design = design.along_variable() if among is None else design
        self.among = [0] if among is None else list(among)
        self.set_aside: dict[int, str] = {}
        self.used = np.isin(design.groups, self.among)
        places = np.zeros(len(design.group_names), dtype=int)
        places[self.among] = range(len(self.among))
        labels = groups = places[design.groups]
        if self.is_trend:
            assert design.variable is not None
            if adjustment == "none":
                raise InputError("a trend needs an adjustment, to remove its effect on the means")
            labels = design.variable
            self._set_aside(np.flatnonzero(np.isnan(labels)), "it has no value of the variable")
        classes = self._classes()
        self._fits = list(self._fitted([cell for cells in classes for cell in cells]))
        permuted = tuple(self._after_fitting(classes, labels))
        self.sources, self.exchanges = Exchanges(labels, permuted, design.stratum_numbers).compact()
        self.samples = np.bincount(groups[self.used], minlength=len(self.among)).tolist()
        self.sizes = np.bincount(groups[self.sources], minlength=len(self.among)).tolist()

    @cached_property
    def subjects(self) -> list[int]:
        """In each group, after the adjustment."""
        firsts = np.concatenate([each[:, :, 0].ravel() for each in self.exchanges.classes])
        groups = self.design.groups[self.sources[firsts]]
        return [int((groups == group).sum()) for group in self.among]

    def without(self, group: int) -> "Layout":
        others = [at for at in self.among if at != group]
        return Layout(self.design, self.adjustment, self.matrix, others)

    def floor_warnings(self, alpha: float) -> list[str]:
        if (floor := self.exchanges.smallest_pvalue) <= alpha:
            return []
        return [
            f"The design allows only {counted(self.exchanges.count, 'labelling')}, so p cannot "
            f"fall below {floor:.2g}, and no result can reach alpha = {alpha:g}."
        ]

    @property
    def is_testable(self) -> bool:
        enough = sum(size >= MIN_ROWS for size in self.sizes)
        return enough >= (1 if self.is_trend else 2) and self.exchanges.count > 1

    def require_testable(self) -> None:
        if self.is_testable:
            return
        reasons = Counter(self.set_aside.values())
        if reasons and all(reason.endswith(ONE_GROUP) for reason in reasons):
            raise InputError(
                "every stratum holds one group only, so a difference between the groups cannot be "
                "told from one between the strata; to compare the strata themselves, name none"
            )
        causes = "; ".join(f"{counted(n, 'row')}: {why}" for why, n in reasons.most_common(3))
        raise InputError(
            "the design leaves too few rows that can be relabelled"
            + f" (set aside {causes})" * bool(causes)
        )

    def adjusted(self, rows: np.ndarray) -> np.ndarray:
        """From a row for each sample of the design."""
        out = np.empty((len(self.sources), rows.shape[1]))
        place = np.full(len(rows), -1)
        place[self.sources] = np.arange(len(out))
        adjustment = self.adjustment
        if adjustment == "blus" and len(self._fits) > 2 and look_gaussian(self._residuals(rows)):
            adjustment = "blus_unweighted"
        for fit in self._fits:
            for samples, places in zip(fit.samples.T, place[fit.kept.T], strict=True):
                if (wanted := places >= 0).any():
                    found = self._adjust(rows[samples], fit, adjustment)
                    out[places[wanted]] = found if wanted.all() else found[wanted]
        return out

    def whitened(self, rows: np.ndarray) -> np.ndarray:
        """The same samples' BLUS rows, weighted as whitening needs, and then whitened."""
        found = np.vstack(refitted(list(self._residuals(rows))))
        kept = np.concatenate([fit.kept.T.ravel() for fit in self._fits])
        place = np.empty(len(rows), dtype=int)
        place[kept] = np.arange(len(kept))
        return whitened(found[place[self.sources]])

    def ready(self, rows: np.ndarray, options: TestOptions) -> Adjusted:
        """All that a test starts from."""
        self.require_testable()
        with single_threaded_blas():
            adjusted = self.adjusted(rows)
            groups = self.adjusted_groups(self.by_group(adjusted), rows.min() >= 0)
            refit = self.refit(rows, adjusted)
            return Adjusted(adjusted, groups, suited(options, groups, self.adjustment, refit))

    def refit(self, rows: np.ndarray, adjusted: np.ndarray) -> Refit:
        return Refit(adjusted, lambda columns: self.whitened(subset(rows, columns)))

    def by_group(self, adjusted: np.ndarray) -> list[np.ndarray]:
        return np.split(adjusted, np.cumsum(self.sizes)[:-1])

    def adjusted_groups(
        self, adjusted: Sequence[np.ndarray], can_be_logged: bool
    ) -> list[AdjustedGroup]:
        """Each group's adjusted rows, with what the checks of validity need to know of them."""
        design, ranks = self.design, Counter[int]()
        columns = np.zeros(len(design.groups), dtype=int)
        for fit in self._fits:
            for samples in fit.samples.T:
                ranks[design.groups[samples[0]]] += fit.rank
                columns[samples] = samples[0]
        cells, groups = columns * len(columns) + design.stratum_numbers, []
        for at, group in enumerate(self.among):
            if len(own := self.sources[design.groups[self.sources] == group]):
                about = self.samples[at], ranks[group], cells[own], self.subjects[at], can_be_logged
                groups.append(AdjustedGroup(design.group_names[group], adjusted[at], *about))
        return groups

    def weighted_residuals(self, rows: np.ndarray) -> list[np.ndarray]:
        """Two groups' ordinary residuals, scaled so that their strata weigh as in the test."""
        in_first = self.design.groups == self.among[0]
        scaled, weights = np.zeros_like(rows), np.zeros(len(rows))
        labels = in_first[self.sources]
        weights[self.sources] = np.abs(labels - self.exchanges.expected(labels))
        for fit in (fit for fit in self._fits if len(fit.samples) > fit.rank):
            for samples in fit.samples.T:
                shrinkage = np.sqrt(1 - fit.rank / len(samples))
                scaled[samples] = self._adjust(rows[samples], fit, "residuals") / shrinkage
                strata = codes(self.design.stratum_numbers[samples])
                weights[samples] = (np.bincount(strata, weights[samples]) / np.bincount(strata))[
                    strata
                ]
        return [
            scaled[own] * np.sqrt(weights[own] * (own.sum() - 1) / weights[own].sum())[:, None]
            for own in (self.used & in_first, self.used & ~in_first)
        ]

    def _adjust(self, rows: np.ndarray, fit: Fit, adjustment: Adjustment) -> np.ndarray:
        return adjust(rows, fit.covariates, adjustment, matrix=self.matrix, fewest=1)

    def _residuals(self, rows: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        for fit in (fit for fit in self._fits if len(fit.kept)):
            for samples in fit.samples.T:
                yield self._adjust(rows[samples], fit, "residuals"), fit.basis

    def _set_aside(self, samples: np.ndarray, reason: str) -> None:
        self.set_aside |= dict.fromkeys(samples.ravel().tolist(), reason)
        self.used[samples] = False

    def _classes(self) -> list[list[Cell]]:
        design, samples = self.design, np.flatnonzero(self.used)
        if not design.is_restricted:
            return [[samples[design.groups[samples] == at][:, None, None] for at in self.among]]
        found = Classes(design, samples, self.is_trend, self._subjects_lost)
        self.set_aside |= found.set_aside
        self.used[list(found.set_aside)] = False
        return found.cells

    def _covariates(self, subjects: np.ndarray) -> np.ndarray:
        covariates = self.design.covariates[subjects]
        return covariates.reshape(len(subjects), np.prod(covariates.shape[1:]))

    def _subjects_lost(self, cell: Cell) -> int:
        if self.adjustment == "none":
            return 0
        if self._shares_slopes(cell):
            return 1
        return design_basis(self._covariates(cell), len(cell)).shape[1]

    def _shares_slopes(self, cell: Cell) -> bool:
        """Not for correlations, whose features each cell must scale for itself."""
        strata = self.design.stratum_numbers.max() + 1
        if self.matrix != "covariance" or strata == 1:
            return False
        terms = 1 + int(self._covariates(cell[:, 0, 0]).any(axis=0).sum())
        fewest = _SUBJECTS_PER_TERM * terms * (strata >= _MANY_STRATA)
        return len(cell) < max(fewest, _SUBJECTS_FOR_WEIGHTS)

    def _fitted(self, cells: list[Cell]) -> Iterator[Fit]:
        together = defaultdict(list)
        for number, cell in enumerate(cells):
            is_shared = self._shares_slopes(cell)
            together[tuple(self.design.groups[cell[0].flat]) if is_shared else number].append(cell)
        for number, some in enumerate(together.values()):
            subjects = np.concatenate(some)
            covariates = self._covariates(subjects)
            if len(some) > 1:
                means = np.repeat(np.eye(len(some)), [len(cell) for cell in some], axis=0)
                covariates = np.hstack([covariates, means])
            basis = design_basis(covariates, len(subjects))
            kept = samples = subjects.reshape(len(subjects), np.prod(subjects.shape[1:]))
            if not self.design.is_restricted:
                name = self.design.group_names[self.among[number]]
                require_samples(len(samples), basis.shape[1], self.adjustment, name)
            if self.adjustment.startswith("blus"):
                kept = np.delete(samples, pivot_rows(basis), axis=0)
            yield Fit(samples, covariates, basis, kept)

    def _after_fitting(self, classes: list[list[Cell]], labels: np.ndarray) -> Iterator[np.ndarray]:
        """Shared slopes can take the last subject that a class had of a group."""
        is_kept = np.zeros(len(labels), dtype=bool)
        for fit in self._fits:
            is_kept[fit.kept] = True
        for subjects in map(np.concatenate, classes):
            kept = subjects[is_kept[subjects[:, 0, 0]]]
            if len(kept) and np.ptp(labels[kept]):
                yield kept
            else:
                self._set_aside(subjects, "too few subjects like its own are left after the fit")
