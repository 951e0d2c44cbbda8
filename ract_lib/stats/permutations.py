"""One method's statistics over the labellings, computed only as far as they are needed."""

from collections.abc import Callable, Iterator
from itertools import chain
from math import floor, inf, prod

import numpy as np

from ract_lib.stats.kernel.parallel import fill_in_batches
from ract_lib.stats.kernel.spectra import SHARERS
from ract_lib.stats.methods.base import Statistic
from ract_lib.stats.pvalues import pvalue_of_tables, tie_threshold

Progress = Callable[[int, int], None]

_BATCH_CELLS = 1 << 22  # labellings x rows held at once
_LARGEST_BATCH = 5120  # per thread; sets how often progress is reported
_CELLS_WORTH_THREADS, _DRAWN_AT_ONCE = 1 << 19, 1024
_LANES = 32  # the kernel finds eigenvalues for this many labellings at a time
# Besag and Clifford's h: stop once this many labellings are as extreme as the observed one.
SEQUENTIAL_EXCEEDANCES = 20
FIRST_LOOK = 100
_EARLIEST_SETTLING = 4000  # so that a small family loses no power, and figures keep their detail


class PermutationRun:
    """`known` is the start of its table, if other jobs have computed that."""

    def __init__(
        self,
        statistic: Statistic,
        progress: Progress | None = None,
        known: np.ndarray | None = None,
    ):
        self.statistic, self.labellings, self._progress = statistic, statistic.labellings, progress
        self._batches: list[np.ndarray] = []
        self._known = np.empty(0) if known is None else known
        self.done = 0

    @property
    def table(self) -> np.ndarray:
        """All columns for the labellings done so far, the observed one first."""
        if len(self._batches) > 1:
            self._batches = [np.concatenate(self._batches)]
        # Sums round by the order in memory, which must not depend on where the rows came from.
        self._batches[0] = np.asfortranarray(self._batches[0])
        return self._batches[0]

    def pvalue(self) -> float:
        return self.statistic.pvalue(self.table)

    def is_unrivalled(self) -> bool:
        columns = self.table[:, self.statistic.tested_columns]
        return bool((columns[1:] < tie_threshold(columns[0])).all())

    def complete(self) -> None:
        self.extend_to(self.labellings.count)

    def extend_to(self, stop: int) -> None:
        known = self._known[self.done : stop]
        for batch in chain(
            [known] if len(known) else [], self.batches(self.done + len(known), stop)
        ):
            self._batches.append(batch)
            self.done += len(batch)
            if self._progress:
                self._progress(self.done, self.labellings.count)

    def batches(self, start: int, stop: int) -> Iterator[np.ndarray]:
        """The rows of the table from `start` to `stop`, or to its end. They are not kept."""
        stop = min(stop, count := self.labellings.count)
        per_thread = min(_BATCH_CELLS // len(self.statistic.rows), _LARGEST_BATCH)
        step = _whole_lanes(per_thread) * self.statistic.options.threads
        for at in range(start, stop, step):
            end = min(at + step, stop)
            # A labelling keeps its neighbours wherever the cuts fall, and so its last digits.
            first, last = at - at % SHARERS, min(end + -end % SHARERS, count)
            yield self.statistic.evaluate(self._labels(first, last))[at - first : end - first]

    def _labels(self, start: int, stop: int) -> np.ndarray:
        observed, threads = self.labellings.observed, self.statistic.options.threads
        if threads == 1 or (stop - start) * len(observed) < _CELLS_WORTH_THREADS:
            return self.labellings.batch(start, stop)

        def draw(numbers: np.ndarray, out: np.ndarray) -> None:
            out[:] = self.labellings.batch(int(numbers[0]), int(numbers[-1]) + 1)

        labels = np.empty((stop - start, len(observed)), observed.dtype)
        return fill_in_batches(draw, np.arange(start, stop), labels, _DRAWN_AT_ONCE, threads)

    def run_until_accepted(self, alpha: float) -> bool:
        """Permute until no column, nor any combination of them, can reach `alpha` any more.

        Returns False if that never happens; the run is then complete.
        """
        allowed = floor(alpha * self.labellings.count + 1e-9)
        self.extend_to(_whole_lanes(allowed + 1))
        observed, beaten, counted = self.table[0], np.zeros(1, dtype=int), 0
        while self.done < self.labellings.count:
            beats = tie_threshold(self.table[counted:]) > observed
            if self.statistic.combine == "max_t":
                # Standardising needs all labellings, so only one that wins everywhere is certain.
                beats = beats.all(axis=1, keepdims=True)
            beaten, counted = beaten + beats.sum(axis=0), self.done
            # Under min-p, whatever beats the observed labelling in its best column is ahead of it.
            fewest = int(beaten.min())
            if fewest >= allowed:
                return True
            expected_to_go = (allowed - fewest) * self.done / (fewest + 1)
            self.extend_to(self.done + _whole_lanes(min(0.75 * expected_to_go, 2 * self.done)))
        return False


def run_sequentially(
    runs: list[PermutationRun], settling_look: int | None = None, until: float = inf
) -> float | None:
    """Double the labellings until the p-value is plainly large (Besag and Clifford 1991).

    The p-value at the stop is valid for any statistic. Each look's p-value is exact, and the
    threshold for stopping falls from look to look, so for each alpha one fixed look decides
    whether the final p-value can be at most alpha, and that look's must be at most alpha too.

    At `settling_look` it also stops if the observed labelling beats all others in every column;
    see `after_settling_look`. Returns the p-value, or None if that needs over `until` labellings.
    """
    count = runs[0].labellings.count
    # Where all splits can be listed, the exact p-value is worth the rest of them.
    settling = count if runs[0].labellings.exhaustive else min(settling_look or count, count)
    doublings = {min(FIRST_LOOK << step, count) for step in range(count.bit_length())}
    for look in sorted(doublings | {settling}):
        if look > until:
            break
        for run in runs:
            run.extend_to(look)
        if look == settling < count and all(run.is_unrivalled() for run in runs):
            return 1 / look
        if look in doublings:
            pvalue = pvalue_of(runs)
            if (as_extreme := round(pvalue * look)) > SEQUENTIAL_EXCEEDANCES or look == count:
                return (
                    after_settling_look(as_extreme, look, settling) if look > settling else pvalue
                )
    return None


def settling_look_for(family: int, alpha: float) -> int:
    """Labellings enough for a p-value under alpha / family.

    That is a discovery by q-value and by Holm whatever the other tests give.
    """
    return max(_EARLIEST_SETTLING, FIRST_LOOK * (floor(family / alpha / FIRST_LOOK + 1e-9) + 1))


def after_settling_look(as_extreme: int, done: int, look: int) -> float:
    """The chance of a rank this good among `done` labellings, or of having stopped at `look`.

    Every way of combining columns ranks a labelling behind one that beats it in all of them. So a
    stop needs all that end up level with the observed one, or ahead, to come after the look. Their
    order is random, and summing that chance over the worse ranks gives the second term.
    """
    all_come_later = prod(max(done - look - at, 0) / (done - at) for at in range(as_extreme))
    return max(as_extreme / done + all_come_later / look, 1 / look)


def pvalue_of(runs: list[PermutationRun]) -> float:
    return runs[0].pvalue() if len(runs) == 1 else pvalue_of_combination(runs)


def pvalue_of_combination(runs: list[PermutationRun]) -> float:
    return pvalue_of_tables(
        [(run.table[:, run.statistic.tested_columns], run.statistic.combine) for run in runs]
    )


def _whole_lanes(count: float) -> int:
    return _LANES * max(1, -int(-count // _LANES))
