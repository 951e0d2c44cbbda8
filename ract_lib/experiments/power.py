"""Power on real data: test many small subsamples of a cohort's adjusted rows."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from time import process_time

import numpy as np
import pandas as pd

from ract_lib.cohorts.prepared import Outline
from ract_lib.config.testing import CohortTesting, Power
from ract_lib.errors import InputError
from ract_lib.experiments import rates
from ract_lib.experiments.base import Context, Cost, Experiment, Tables
from ract_lib.experiments.cohort_options import adjusted_rows, options_for
from ract_lib.experiments.streams import stream
from ract_lib.records import Notice
from ract_lib.stats.analysis import Comparison, compare
from ract_lib.stats.decisions import decide
from ract_lib.stats.methods import cost_of_test
from ract_lib.stats.options import TestOptions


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


def power_grid(power: Power, outline: Outline) -> tuple[list[Cell], list[Notice]]:
    """The cells that the groups can supply, and a notice for those that they cannot."""
    available, pairs = outline.adjusted_sizes, list(outline.comparisons)
    if power.check_null:
        largest = max(available, key=available.__getitem__)
        pairs.append((largest, largest))
    cells, notices = [], []
    for first, second in pairs:
        scarce = min(first, second, key=available.__getitem__)
        most = available[scarce] // (2 if first == second else 1)
        cells += [Cell(first, second, size) for size in power.sizes if size <= most]
        if skipped := [str(size) for size in power.sizes if size > most]:
            what = "The null check" if first == second else f"Power for {first} against {second}"
            need = ", and it needs two disjoint subsamples" if first == second else ""
            notices.append(
                Notice(
                    f"{what} skips size {', '.join(skipped)}: {scarce} has only "
                    f"{available[scarce]} rows after adjustment{need}."
                )
            )
    return cells, notices


class Subsampling(Experiment, CohortTesting):
    rule, task = "power", "estimate power"
    tables = ("power", "power_by_component")

    power: Power

    def check(self, context: Context) -> None:
        outline = context.cohort.outline
        if outline.is_scan:
            raise InputError(
                "it scans many gene sets, but 'power' needs one; name a set, or remove 'power'"
            )
        timed = ["ract"] if self.power.timing_replicates else []
        for cell in self._cells(context):
            self.require_sizes(self._methods + timed, cell.size, cell.size, len(outline.features))

    def describe(self, context: Context) -> Iterable[str]:
        cells, notices = power_grid(self.power, context.cohort.outline)
        if sizes := sorted({cell.size for cell in cells}):
            yield f"Would estimate power at sizes {', '.join(map(str, sizes))}"
        yield from (f"Note: {notice.text}" for notice in notices)

    def units(self, context: Context) -> int:
        return self.power.replicates if self._cells(context) else 0

    def cost(self, context: Context) -> Cost:
        p, n_resamples = len(context.cohort.outline.features), self.power.n_resamples
        return context.cohort.cost_with(
            cost_of_test(self._methods, cell.size, cell.size, p, n_resamples, self.matrix)
            for cell in self._cells(context)
        )

    def run(self, context: Context, units: Iterable[int]) -> pd.DataFrame:
        tally = rates.Tally("group1", "group2", "hypothesis", "size")
        (rows, options), cells = self._rows_and_options(context), self._cells(context)
        largest_k = len(context.cohort.outline.sets[0].columns)
        if self.power.max_k is not None:
            largest_k = min(largest_k, self.power.max_k)
        for replicate in units:
            for cell in cells:
                rng = stream(context.seed, context.name, *cell.key, replicate)
                # Single components would only keep a null replicate from stopping early.
                in_detail = cell.hypothesis == "alternative"
                rank = min(largest_k, 2 * (cell.size - 1))
                decisions = decide(
                    Comparison(*cell.draw(rows, rng), options, rng),
                    self._methods,
                    context.alpha,
                    cutoffs=self.power.cutoffs or (),
                    ks=range(1, rank + 1) if in_detail else (),
                    superdiagonals=in_detail,
                )
                tally.add(cell.key, decisions)
        return tally.table()

    def pool(self, context: Context, shards: list[pd.DataFrame]) -> Tables:
        pooled = rates.pool(shards or [self.run(context, [])])
        pooled = rates.labelled(pooled, {"cohort": context.name}, context.simulated)
        return dict(zip(self.tables, rates.split_components(pooled), strict=True))

    def time(self, context: Context) -> pd.DataFrame:
        """Mean CPU seconds of a whole RACT test, with no early stop, by size and cutoff."""
        (rows, options), repeats = self._rows_and_options(context), self.power.timing_replicates
        times = []
        for cell in (cell for cell in self._cells(context) if cell.hypothesis == "alternative"):
            for cutoff in self.power.cutoffs or [self.variance_cutoff]:
                at_cutoff, started = replace(options, variance_cutoff=cutoff), process_time()
                for replicate in range(repeats):
                    rng = stream(context.seed, context.name, *cell.key, replicate)
                    compare(*cell.draw(rows, rng), at_cutoff, "ract", rng)
                seconds = (process_time() - started) / repeats
                times.append((context.name, *cell.key[:2], cell.size, cutoff, repeats, seconds))
        columns = ["cohort", "group1", "group2", "size", "cutoff", "replicates", "seconds"]
        return pd.DataFrame(times, columns=columns)

    @property
    def _methods(self) -> list[str]:
        return self.power.methods or self.methods

    def _cells(self, context: Context) -> list[Cell]:
        return power_grid(self.power, context.cohort.outline)[0]

    def _rows_and_options(self, context: Context) -> tuple[dict[str, np.ndarray], TestOptions]:
        cohort = context.cohort
        (features,) = cohort.outline.sets
        rows = {group: adjusted_rows(cohort, group, features) for group in cohort.groups}
        return rows, options_for(self, cohort.outline, features, self.power.n_resamples)
