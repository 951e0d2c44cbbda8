"""A cohort's tests before and after each harmoniser, and what each one leaves."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ract_lib.cohorts.prepared import PreparedCohort
from ract_lib.config.cohort import Harmonising
from ract_lib.config.testing import Testing
from ract_lib.errors import InputError
from ract_lib.experiments.base import Context, Cost, Experiment, Tables
from ract_lib.experiments.rates import labelled
from ract_lib.experiments.streams import stream
from ract_lib.stats.design import Design
from ract_lib.stats.harmonisation import remains
from ract_lib.stats.harmonisation.redone import RAW, BatchTest, comparable, difference_of
from ract_lib.stats.harmonisation.table import Harmonisation
from ract_lib.stats.steps import in_steps
from ract_lib.stats.validity import adjustment_warnings
from ract_lib.wording import counted

EFFECTS_KEPT = 1  # the most standard errors by which a method may shift a covariate's slopes
_AS_WRITTEN = "written"  # an ordinary test of the batches in a harmonised table
_PASSES = {"combat": 1, "covbat": 2, "relief": 25}  # over the rows, besides the test's own


class HarmonisedTests(Experiment, Testing):
    """A unit is one labelling. A test `compares` the batches, or the groups within the batches."""

    rule, task = "test_harmonised", "test after harmonising"
    tables = ("harmonisation", "harmonisation_effects")

    harmonise: Harmonising

    def describe(self, context: Context) -> Iterable[str]:
        batching = context.cohort.outline.batching
        assert batching
        yield (
            f"Would harmonise {len(set(batching.batches))} batches "
            f"({', '.join(self.harmonise.methods)}), keeping the effects of "
            f"{', '.join(batching.terms) or 'no covariate'}"
        )

    def units(self, context: Context) -> int:
        return self.harmonise.n_resamples + 1

    def cost(self, context: Context) -> Cost:
        outline, methods = context.cohort.outline, self.harmonise.methods
        assert outline.batching
        n, p = len(outline.batching.batches), len(outline.features)
        contrasts, r = len(set(outline.batching.batches)) - 1, min(n, p)
        passes = sum(_PASSES[method] + contrasts for method in methods)
        seconds = passes * (1e-4 + 1e-8 * n * p + 1e-10 * (n * p * r + 5 * r**3))
        return context.cohort.cost_with([(seconds, 200 + 8e-6 * n * p * (12 + 8 * len(methods)))])

    def run(self, context: Context, units: Iterable[int]) -> pd.DataFrame:
        study, records = harmonisation_of(context.cohort.prepared), []
        tests = [
            (compares, method, test)
            for method in (RAW, *self.harmonise.methods)
            for compares, test in self._tests(context, study, method, _table(study, method))
            if isinstance(test, BatchTest)
        ]
        for step in in_steps(units):
            for compares, method, test in tests:
                if step.start < test.pool.count:
                    table = test.table(step.start, min(step.stop, test.pool.count))
                    records += [(compares, method, row.ravel()) for row in table]
        return pd.DataFrame(records, columns=["compares", "method", "norms"])

    def pool(self, context: Context, shards: list[pd.DataFrame]) -> Tables:
        study, rows, effects = harmonisation_of(context.cohort.prepared), {}, []
        norms = pd.concat(shards).groupby(["compares", "method"])["norms"].agg(list)
        for method in (RAW, *self.harmonise.methods):
            x = _table(study, method)
            found = remains.of_effects(_table(study, RAW), x, study.batches)
            effects.append(pd.DataFrame({"method": method, "term": study.terms, **found}))
            left = remains.of_batches(x, study.batches)
            left["effects_shift"] = max(found["shift"], default=np.nan)
            for compares, test in self._tests(context, study, method, x):
                key = compares, method
                rows[key] = self._result(test, norms.get(key, []), context.alpha) | left
        for method in self.harmonise.methods:
            redone, written = rows["batches", method], rows.pop((_AS_WRITTEN, method))
            redone["ordinary_pvalue"] = written["pvalue"]
            # Each misses something: the one the scales, the other what the fit has hidden.
            redone["difference"] = np.fmax(redone["difference"], written["difference"])
        table = pd.DataFrame(rows.values(), pd.MultiIndex.from_tuples(rows))
        table = table.reset_index(names=["compares", "method"])
        table["recommended"] = table["method"] == recommended(table, context.alpha)
        both = table, pd.concat(effects, ignore_index=True)
        return {
            name: labelled(each, {"cohort": context.name}, context.simulated)
            for name, each in zip(self.tables, both, strict=True)
        }

    def _tests(
        self, context: Context, study: Harmonisation, method: str, written: np.ndarray
    ) -> Iterator[tuple[str, BatchTest | str]]:
        """What each of a method's tests compares, and the test or why it cannot be made."""
        cohort, options = context.cohort.prepared, self.options(self.harmonise.n_resamples)
        designs, adjustment = _designs(cohort, study), cohort.outline.adjustment

        def made(compares: str, rows: np.ndarray, redone: str = RAW) -> BatchTest | str:
            rng = stream(context.seed, context.name, compares)
            try:
                layout = comparable(designs[compares], adjustment, self.matrix)
                if redone != RAW:  # a feature that the fit explains has no scale to even out
                    rows = rows[:, layout.adjusted(rows).any(axis=0)]
                return BatchTest(rows, layout, options, redone, rng)
            except InputError as error:
                return f"There is no test, as {error}."

        yield "batches", made("batches", _table(study, RAW), method)
        if method != RAW:
            yield _AS_WRITTEN, made("batches", written)
        if "groups" in designs:
            # Relabelling them within batches moves no sample to another batch.
            yield "groups", made("groups", written)

    def _result(
        self, test: BatchTest | str, norms: list[np.ndarray], alpha: float
    ) -> dict[str, Any]:
        cells: dict[str, Any] = dict.fromkeys(["pvalue", "ordinary_pvalue", "difference"], np.nan)
        cells |= {"withheld": test, "n": 0, "n_resamples": 0, "left_out": "", "warnings": ""}
        if isinstance(test, str):
            return cells
        table, layout = np.reshape(norms, (len(norms), -1, len(test.ks) + 1)), test.layout
        withheld, names = test.withheld(table), layout.design.group_names
        groups, p = test.adjusted.groups, test.adjusted.rows.shape[1]
        warnings = layout.floor_warnings(alpha)
        if not warnings and 1 / len(table) > alpha:
            warnings.append(
                f"With {counted(len(table) - 1, 'permutation')} no test after harmonising can "
                f"reach alpha = {alpha:g}; raise harmonise.n_resamples."
            )
        warnings += adjustment_warnings(groups, layout.adjustment, self.matrix, p, True)
        warnings += [] if withheld else test.warnings(table)
        return cells | {
            "pvalue": np.nan if withheld else test.pvalue(table),
            "withheld": withheld,
            "difference": difference_of(table),
            "n": sum(layout.samples),
            "n_resamples": len(table) - 1,
            "left_out": ", ".join(name for at, name in enumerate(names) if at not in layout.among),
            "warnings": " ".join(warnings),
        }


def harmonisation_of(cohort: PreparedCohort) -> Harmonisation:
    batching, held = cohort.outline.batching, cohort.unadjusted
    assert batching
    assert held
    features = cohort.outline.features
    return Harmonisation(held.values, features, batching.batches, held.kept, batching.terms)


def _table(study: Harmonisation, method: str) -> np.ndarray:
    return (study.x if method == RAW else study.table(method))[:, study.varies]


def _designs(cohort: PreparedCohort, study: Harmonisation) -> dict[str, Design]:
    batching, own, numbers = cohort.outline.batching, cohort.design, study.batches.numbers
    assert batching
    strata = np.array(batching.strata, dtype=object) if batching.strata else None
    names = [f"'{name}'" for name in study.names]
    covariates = np.hstack([study.batches.covariates, own.covariates])
    found = {"batches": Design(names, numbers, covariates, own.subjects, strata)}
    if batching.crosses_groups:
        within = np.array(batching.batches, dtype=object)
        within = within if own.strata is None else within + ", " + own.strata
        names = [f"'{name}'" for name in own.group_names]
        found["groups"] = replace(own, group_names=names, strata=within)
    return found


def recommended(table: pd.DataFrame, alpha: float) -> str:
    """Of the methods that keep the covariates' effects, the simplest that leaves no clear
    difference; failing that, the one that leaves least."""
    methods = table[(table["compares"] == "batches") & (table["method"] != RAW)]
    keeping = methods[~(methods["effects_shift"] > EFFECTS_KEPT)]
    if len(enough := keeping[(keeping[["pvalue", "ordinary_pvalue"]] > alpha).all(axis=1)]):
        return enough["method"].iloc[0]
    return next(iter(keeping.sort_values("difference", kind="stable")["method"]), "")
