"""Power on real data: test many small subsamples of a cohort's adjusted rows."""

from collections.abc import Iterable
from dataclasses import replace
from math import ceil
from time import process_time

import numpy as np
import pandas as pd

from ract_lib.config.testing import CohortTesting, Power
from ract_lib.errors import InputError
from ract_lib.experiments import rates
from ract_lib.experiments.base import Context, Cost, Experiment, Tables
from ract_lib.experiments.cohort_options import options_for
from ract_lib.experiments.streams import stream
from ract_lib.experiments.subsamples import OVERALL, Cell, Subsamples, power_grid
from ract_lib.stats.decisions import decide
from ract_lib.stats.labellings import stream_key
from ract_lib.stats.methods import cost_of_test
from ract_lib.stats.omnibus import omnibus_pvalue
from ract_lib.stats.options import TestOptions
from ract_lib.stats.results import Decision


class Subsampling(Experiment, CohortTesting):
    rule, task = "power", "estimate power"
    tables = ("power", "power_by_component", "overall_power")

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
        outline, shapes = context.cohort.outline, []
        groups = len(outline.group_sizes)
        rows = max((sum(plan.rows) / sum(plan.subjects) for plan in outline.plans), default=1)
        for cell in self._cells(context):
            size = ceil(cell.size * rows)
            rest = size * (max(groups - 1, 1) if cell.overall else 1)
            shapes += [(size, rest)] * (groups if cell.overall else 1)
        return context.cohort.cost_with(
            cost_of_test(self._methods, *shape, p, n_resamples, self.matrix) for shape in shapes
        )

    def run(self, context: Context, units: Iterable[int]) -> pd.DataFrame:
        tally = rates.Tally("group1", "group2", "hypothesis", "size")
        subsamples = Subsamples(context.cohort.prepared, self._options(context), self._methods)
        cells = self._cells(context)
        largest_k = len(context.cohort.outline.sets[0].columns)
        if self.power.max_k is not None:
            largest_k = min(largest_k, self.power.max_k)
        for replicate in units:
            for cell in cells:
                rng = stream(context.seed, context.name, *cell.key, replicate)
                if cell.overall:
                    tally.add(cell.key, self._overall_decisions(context, cell, subsamples, rng))
                    continue
                # Single components would only keep a null replicate from stopping early.
                in_detail = cell.hypothesis == "alternative"
                rank = min(largest_k, 2 * (cell.size - 1))
                decisions = decide(
                    subsamples.comparison(cell, rng),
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
        whole, by_component = rates.split_components(pooled)
        is_overall = whole["hypothesis"].isin(OVERALL)
        overall = whole[is_overall].drop(
            columns=["group1", "group2", "cutoff", "mean_k", "mean_k_error"]
        )
        tables = whole[~is_overall], by_component, overall.rename(columns={"hypothesis": "test"})
        return dict(zip(self.tables, tables, strict=True))

    def time(self, context: Context) -> pd.DataFrame:
        """Mean CPU seconds of a whole RACT test, with no early stop, by size and cutoff."""
        options, repeats = self._options(context), self.power.timing_replicates
        subsamples, times = Subsamples(context.cohort.prepared, options, ["ract"]), []
        for cell in (cell for cell in self._cells(context) if cell.hypothesis == "alternative"):
            for cutoff in self.power.cutoffs or [self.variance_cutoff]:
                at_cutoff, started = replace(options, variance_cutoff=cutoff), process_time()
                for replicate in range(repeats):
                    rng = stream(context.seed, context.name, *cell.key, replicate)
                    subsamples.comparison(cell, rng, at_cutoff).result("ract")
                seconds = (process_time() - started) / repeats
                times.append((context.name, *cell.key[:2], cell.size, cutoff, repeats, seconds))
        columns = ["cohort", "group1", "group2", "size", "cutoff", "replicates", "seconds"]
        return pd.DataFrame(times, columns=columns)

    @property
    def _methods(self) -> list[str]:
        return self.power.methods or self.methods

    def _cells(self, context: Context) -> list[Cell]:
        return power_grid(self.power, context.cohort.outline)[0]

    def _options(self, context: Context) -> TestOptions:
        outline = context.cohort.outline
        return options_for(self, outline, outline.sets[0], self.power.n_resamples)

    def _overall_decisions(
        self, context: Context, cell: Cell, subsamples: Subsamples, rng: np.random.Generator
    ) -> list[Decision]:
        if cell.overall == "trend":
            methods = self.with_trends(self._methods)
            found = decide(subsamples.comparison(cell, rng), methods, context.alpha)
            return [Decision(each.method, each.rejected) for each in found]
        drawn, key = subsamples.draw(cell, rng), stream_key(rng)
        options = subsamples.allowed(cell, self._options(context))
        return [
            Decision(method, omnibus_pvalue(*drawn, options, method, key) <= context.alpha)
            for method in self._methods
        ]
