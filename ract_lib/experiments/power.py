"""Power on real data: test many small subsamples of a cohort's adjusted rows."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from time import process_time

import numpy as np
import pandas as pd

from ract_lib.cohorts.prepared import Outline, PreparedCohort
from ract_lib.config import Cohort
from ract_lib.experiments.cohort_options import adjusted_rows, options_for
from ract_lib.experiments.rates import Tally
from ract_lib.experiments.streams import stream
from ract_lib.records import Notice
from ract_lib.stats.analysis import Comparison, compare
from ract_lib.stats.decisions import decide


@dataclass(frozen=True)
class Cell:
    """One point of the power grid. Under the null, both subsamples come from one group."""

    group1: str
    group2: str
    size: int

    @property
    def hypothesis(self) -> str:
        return "null" if self.group1 == self.group2 else "alternative"

    @property
    def key(self) -> tuple[str, str, str, int]:
        return self.group1, self.group2, self.hypothesis, self.size

    def draw(
        self, rows: dict[str, np.ndarray], rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        if self.hypothesis == "null":
            both = rng.choice(rows[self.group1], 2 * self.size, replace=False)
            return both[: self.size], both[self.size :]
        return (
            rng.choice(rows[self.group1], self.size, replace=False),
            rng.choice(rows[self.group2], self.size, replace=False),
        )


def power_grid(settings: Cohort, outline: Outline) -> tuple[list[Cell], list[Notice]]:
    """The cells that the groups can supply, and a notice for those that they cannot."""
    if settings.power is None:
        return [], []
    available, pairs = outline.adjusted_sizes, list(outline.comparisons)
    if settings.power.check_null:
        largest = max(available, key=available.__getitem__)
        pairs.append((largest, largest))
    cells, notices = [], []
    for first, second in pairs:
        scarce = min(first, second, key=available.__getitem__)
        most = available[scarce] // (2 if first == second else 1)
        cells += [Cell(first, second, size) for size in settings.power.sizes if size <= most]
        if skipped := [str(size) for size in settings.power.sizes if size > most]:
            what = "The null check" if first == second else f"Power for {first} against {second}"
            need = ", and it needs two disjoint subsamples" if first == second else ""
            notices.append(
                Notice(
                    f"{what} skips size {', '.join(skipped)}: {scarce} has only "
                    f"{available[scarce]} rows after adjustment{need}."
                )
            )
    return cells, notices


class PowerStudy:
    def __init__(self, name: str, settings: Cohort, cohort: PreparedCohort, seed: int):
        assert settings.power is not None
        self._name, self._seed, self._power = name, seed, settings.power
        self._methods = self._power.methods or settings.methods
        self._cells, _ = power_grid(settings, cohort.outline)
        (features,) = cohort.outline.sets
        self._rows = {group: adjusted_rows(cohort, group, features) for group in cohort.groups}
        self._options = options_for(settings, cohort.outline, features, self._power.n_resamples)
        self._largest_k = len(features.columns)
        if self._power.max_k is not None:
            self._largest_k = min(self._largest_k, self._power.max_k)

    def count(self, replicates: Iterable[int], alpha: float) -> pd.DataFrame:
        tally = Tally("group1", "group2", "hypothesis", "size")
        for replicate in replicates:
            for cell in self._cells:
                rng = stream(self._seed, self._name, *cell.key, replicate)
                # Single components would only keep a null replicate from stopping early.
                in_detail = cell.hypothesis == "alternative"
                rank = min(self._largest_k, 2 * (cell.size - 1))
                decisions = decide(
                    Comparison(*cell.draw(self._rows, rng), self._options, rng),
                    self._methods,
                    alpha,
                    cutoffs=self._power.cutoffs or (),
                    ks=range(1, rank + 1) if in_detail else (),
                    superdiagonals=in_detail,
                )
                tally.add(cell.key, decisions)
        return tally.table()

    def time(self) -> pd.DataFrame:
        """Mean CPU seconds of a whole RACT test, with no early stop, by size and cutoff."""
        rows, repeats = [], self._power.timing_replicates
        for cell in (cell for cell in self._cells if cell.hypothesis == "alternative"):
            for cutoff in self._power.cutoffs or [self._options.variance_cutoff]:
                options, started = replace(self._options, variance_cutoff=cutoff), process_time()
                for replicate in range(repeats):
                    rng = stream(self._seed, self._name, *cell.key, replicate)
                    compare(*cell.draw(self._rows, rng), options, "ract", rng)
                seconds = (process_time() - started) / repeats
                rows.append((cell.group1, cell.group2, cell.size, cutoff, repeats, seconds))
        columns = ["group1", "group2", "size", "cutoff", "replicates", "seconds"]
        return pd.DataFrame(rows, columns=columns)
