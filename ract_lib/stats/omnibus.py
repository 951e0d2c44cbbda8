"""One test over many groups, and a step down that finds those that stand out."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ract_lib.stats.analysis import require_variation
from ract_lib.stats.exchanges import Exchanges, Relabellings, RestrictedLabellings
from ract_lib.stats.kernel import single_threaded_blas
from ract_lib.stats.labellings import Seed, stream_key
from ract_lib.stats.layout import Layout
from ract_lib.stats.methods import check_shape, new_statistic, statistic_class
from ract_lib.stats.options import TestOptions, split_methods
from ract_lib.stats.permutations import FIRST_LOOK, SEQUENTIAL_EXCEEDANCES, PermutationRun, Progress
from ract_lib.stats.pvalues import (
    combined_pvalue,
    pvalue_of_tables,
    standardised,
    standardised_effect,
    tie_threshold,
)
from ract_lib.stats.results import GroupResult, OmnibusResult
from ract_lib.stats.validity import fallback_warnings

_LOOK_GROWTH = 8  # each look sets the statistics up again, so that only one is held at a time

Known = dict[tuple[str, int], np.ndarray]  # the table so far, by method and group


@dataclass(frozen=True)
class Scores:
    """Standardised statistics of each group against the rest; a row for each labelling."""

    overall: list[np.ndarray]  # for each method, from the sums over the groups and the maxima
    by_group: dict[int, np.ndarray]  # the largest over the methods and their columns
    effect: float

    def pvalue(self, options: TestOptions) -> float:
        if len(self.overall) == 1:
            return combined_pvalue(self.overall[0], options.combine, "exact")
        return pvalue_of_tables([(table, options.combine) for table in self.overall])

    def max_t_pvalues(self) -> dict[int, float]:
        largest = np.max(list(self.by_group.values()), axis=0)
        return {
            group: float(np.mean(largest >= tie_threshold(scores[0])))
            for group, scores in self.by_group.items()
        }


class OverGroups:
    """The sum sees many groups that differ a little, and the maximum one that differs much."""

    def __init__(self) -> None:
        self.sums, self.maxima = np.zeros(1), np.full(1, -np.inf)

    def add(self, table: np.ndarray) -> np.ndarray:
        """Take in one group's statistics against the rest, and return them standardised."""
        scores = standardised(table, table)
        self.sums, self.maxima = self.sums + scores, np.maximum(self.maxima, scores)
        return scores

    @property
    def table(self) -> np.ndarray:
        return np.hstack([self.sums, self.maxima])


class Omnibus:
    def __init__(
        self,
        rows: np.ndarray,
        layout: Layout,
        options: TestOptions,
        methods: str | Sequence[str],
        rng: Seed,
        progress: Progress | None = None,
    ):
        self.adjusted = layout.ready(rows, options)
        self._rows, self._layout, self._progress = rows, layout, progress
        self._options = self.adjusted.options
        self._members, self._key = split_methods(methods), stream_key(rng)
        for member in self._members:
            second, largest = sorted(layout.sizes)[-2:]
            check_shape(member, second, largest, rows.shape[1], options)
        require_variation(self.adjusted.rows)
        self._relabellings = Relabellings(layout.exchanges, options.n_resamples, self._key)

    def result(self, alpha: float, sequential: bool = False) -> OmnibusResult:
        """With `sequential`, stop permuting once the p-value is plainly large."""
        scores, layout = self._first_scores(sequential), self._layout
        pvalue, done = scores.pvalue(self._options), len(scores.overall[0])
        steps, groups = self._step_down(scores, pvalue, alpha), []
        for group, n in zip(layout.among, layout.samples, strict=True):
            step, effect, adjusted = steps.get(group, (0, np.nan, np.nan))
            name = layout.design.group_names[group]
            groups.append(GroupResult(name, n, effect, adjusted, adjusted <= alpha, step))
        untested = (
            f"{each.group} has too few rows to be set against the other groups."
            for each in groups
            if not each.step
        )
        return OmnibusResult(
            method="+".join(self._members),
            pvalue=pvalue,
            statistic=max(float(each[0]) for each in scores.by_group.values()),
            effect=scores.effect,
            n=sum(layout.samples),
            p=self._rows.shape[1],
            n_resamples=done - 1,
            exhaustive=self._relabellings.exhaustive and done == self._relabellings.count,
            by_group=tuple(groups),
            warnings=(*fallback_warnings(self._options, self._members), *untested),
        )

    def _first_scores(self, sequential: bool) -> Scores:
        look = FIRST_LOOK if sequential else self._relabellings.count
        known: Known = {}
        while True:
            scores = self._scores(
                self.adjusted.rows, self._relabellings, self._options, look, known
            )
            if look >= self._relabellings.count:
                return scores
            if round(scores.pvalue(self._options) * look) > SEQUENTIAL_EXCEEDANCES:
                return scores
            look *= _LOOK_GROWTH

    def _step_down(
        self, scores: Scores, floor: float, alpha: float
    ) -> dict[int, tuple[int, float, float]]:
        """Each group's last step, with its score and adjusted p-value there.

        An odd group is part of every other group's rest, and makes them all look odd. So the one
        that stands out most leaves the pool, and the others are compared afresh.
        """
        found: dict[int, tuple[int, float, float]] = {}
        layout = self._layout
        for step in range(1, len(layout.among)):
            among = layout.among
            adjusted = {among[at]: max(p, floor) for at, p in scores.max_t_pvalues().items()}
            observed = {among[at]: float(each[0]) for at, each in scores.by_group.items()}
            found |= {group: (step, observed[group], adjusted[group]) for group in adjusted}
            oddest = max(observed, key=observed.__getitem__)
            if (floor := adjusted[oddest]) > alpha or len(observed) == 2:
                break
            layout = layout.without(oddest)
            # The rest may have met only through that group, and then nothing sets them apart.
            found |= {group: (step + 1, np.nan, 1.0) for group in adjusted if group != oddest}
            if not layout.is_testable or sorted(layout.sizes)[-2] < _fewest_rows(self._members):
                break
            with single_threaded_blas():
                rows = layout.adjusted(self._rows)
            if not np.ptp(rows, axis=0).any():
                break
            pool = Relabellings(layout.exchanges, self._options.n_resamples, self._key + step)
            refit = self._options.refit and layout.refit(self._rows, rows)
            scores = self._scores(rows, pool, replace(self._options, refit=refit), pool.count, {})
        return found

    def _scores(
        self, rows: np.ndarray, pool: Relabellings, options: TestOptions, stop: int, known: Known
    ) -> Scores:
        return score_groups(rows, pool, options, self._members, stop, known, self._progress)


def omnibus_pvalue(
    adjusted: np.ndarray, exchanges: Exchanges, options: TestOptions, method: str, key: int
) -> float:
    """Of the test over all groups alone."""
    pool = Relabellings(exchanges, options.n_resamples, key)
    scores = score_groups(adjusted, pool, options, split_methods(method), pool.count, {})
    return scores.pvalue(options)


def score_groups(
    rows: np.ndarray,
    pool: Relabellings,
    options: TestOptions,
    members: Sequence[str],
    stop: int,
    known: Known,
    progress: Progress | None = None,
) -> Scores:
    """Carry on from the tables that are `known`, and leave there those that are not complete."""
    tested = np.flatnonzero(np.bincount(pool.exchanges.labels) >= _fewest_rows(members)).tolist()
    overall: list[np.ndarray] = []
    by_group: dict[int, np.ndarray] = {}
    effect = -np.inf
    for member in members:
        together = OverGroups()
        for done, group in enumerate(tested, start=len(overall) * len(tested) + 1):
            with single_threaded_blas():
                labellings = RestrictedLabellings(pool, group)
                statistic = new_statistic(member, rows, labellings, options)
                run = PermutationRun(statistic, known=known.pop((member, group), None))
                run.extend_to(stop)
            if run.done < pool.count:
                known[member, group] = run.table
            scores = together.add(run.table)
            by_group[group] = np.maximum(by_group.get(group, -np.inf), scores.max(axis=1))
            if progress:
                progress(done * run.done, len(members) * len(tested) * run.done)
        overall.append(statistic.joined(together.sums, together.maxima))
        effect = max(effect, standardised_effect(together.table))
    return Scores(overall, by_group, effect)


def _fewest_rows(members: Sequence[str]) -> int:
    return max(statistic_class(member).min_rows for member in members)
