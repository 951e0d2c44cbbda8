"""One method's statistics over the labellings, computed only as far as they are needed."""

from collections.abc import Callable
from math import floor

import numpy as np

from ract_lib.stats.methods.base import Statistic
from ract_lib.stats.pvalues import pvalue_of_tables, tie_threshold

Progress = Callable[[int, int], None]

_BATCH_CELLS = 1 << 22  # labellings x rows held at once
_LARGEST_BATCH = 5120  # per thread; sets how often progress is reported
_LANES = 32  # the kernel finds eigenvalues for this many labellings at a time
# Besag and Clifford's h: stop once this many labellings are as extreme as the observed one.
SEQUENTIAL_EXCEEDANCES = 20
FIRST_LOOK = 100


class PermutationRun:
    def __init__(self, statistic: Statistic, progress: Progress | None = None):
        self.statistic, self.labellings, self._progress = statistic, statistic.labellings, progress
        self._batches: list[np.ndarray] = []
        self.done = 0

    @property
    def table(self) -> np.ndarray:
        """All columns for the labellings done so far, the observed one first."""
        if len(self._batches) > 1:
            self._batches = [np.concatenate(self._batches)]
        return self._batches[0]

    def pvalue(self) -> float:
        return self.statistic.pvalue(self.table)

    def complete(self) -> None:
        self.extend_to(self.labellings.count)

    def extend_to(self, stop: int) -> None:
        stop = min(stop, self.labellings.count)
        per_thread = min(_BATCH_CELLS // len(self.statistic.rows), _LARGEST_BATCH)
        step = _whole_lanes(per_thread) * self.statistic.options.threads
        while self.done < stop:
            labels = self.labellings.batch(self.done, min(self.done + step, stop))
            self._batches.append(self.statistic.evaluate(labels))
            self.done += len(labels)
            if self._progress:
                self._progress(self.done, self.labellings.count)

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


def run_sequentially(runs: list[PermutationRun]) -> None:
    """Double the labellings until the p-value is plainly large (Besag and Clifford 1991).

    The p-value at the stop is valid for any statistic. Each look's p-value is exact, and the
    threshold for stopping falls from look to look, so for each alpha one fixed look decides
    whether the final p-value can be at most alpha, and that look's must be at most alpha too.
    """
    look = FIRST_LOOK
    while True:
        for run in runs:
            run.extend_to(look)
        done = runs[0].done
        pvalue = runs[0].pvalue() if len(runs) == 1 else pvalue_of_combination(runs)
        if done == runs[0].labellings.count or round(pvalue * done) > SEQUENTIAL_EXCEEDANCES:
            return
        look *= 2


def pvalue_of_combination(runs: list[PermutationRun]) -> float:
    return pvalue_of_tables(
        [(run.table[:, run.statistic.tested_columns], run.statistic.combine) for run in runs]
    )


def _whole_lanes(count: float) -> int:
    return _LANES * max(1, -int(-count // _LANES))
