"""Harmonising as the library offers it: of a table, and before a test."""

from dataclasses import replace
from typing import Any, TypeVar, get_args

import numpy as np
from numpy.typing import ArrayLike

from ract_lib.errors import InputError
from ract_lib.stats import arguments
from ract_lib.stats.analysis import summarised
from ract_lib.stats.call import Call, log_once
from ract_lib.stats.harmonisation.redone import BatchTest
from ract_lib.stats.harmonisation.table import Harmonisation
from ract_lib.stats.labellings import Seed
from ract_lib.stats.layout import Layout
from ract_lib.stats.options import Harmoniser, TestOptions, require_choice, split_methods
from ract_lib.stats.permutations import Progress
from ract_lib.stats.results import CovarianceResult
from ract_lib.stats.steps import in_steps

Table = TypeVar("Table")


def harmonise(
    x: Table, batch: ArrayLike, covariates: ArrayLike | None = None, method: Harmoniser = "combat"
) -> Table:
    """Remove the effects of sites, scanners or batches from a table.

    Do not compare the batches of the result with an ordinary test, which would miss much of what
    is left. Give `covariance_test` the raw table and `harmonise=method`.

    Parameters
    ----------
    x
        Samples in rows. A DataFrame comes back with its labels, and anything else as an array.
    batch
        A label for each row. Each batch needs three rows.
    covariates
        Numeric and without an intercept. Their effects on the means are kept.
    method
        `"combat"` evens out the batches' means and scales. `"covbat"` does that along the leading
        components too. `"relief"` removes the low-rank patterns that a batch has of its own.

    Examples
    --------
    >>> x = np.random.default_rng(0).normal(size=(200, 10))
    >>> x[100:] = 5 + 2 * x[100:]
    >>> even = harmonise(x, ["a"] * 100 + ["b"] * 100)
    >>> [float(rows.mean().round(1)) for rows in (even[:100], even[100:])]
    [2.4, 2.4]
    """
    require_choice("method", method, get_args(Harmoniser))
    (table,) = arguments.read_groups({"x": x})
    reader = arguments.DesignReader([table])
    if (labels := reader.labels(batch, "batch")) is None:
        raise InputError("batch must hold a label for each row of x, not None")
    kept = reader.design(covariates, None, None).covariates
    terms = getattr(covariates, "columns", [f"column {at}" for at in range(kept.shape[1])])
    features = table.columns or range(table.values.shape[1])
    study = Harmonisation(table.values, features, labels[0], kept, list(terms))
    values: Any = study.table(method)
    for warning in (*reader.warnings, *study.warnings()):
        log_once(warning)
    given: Any = x
    return type(given)(values, given.index, given.columns) if hasattr(x, "iloc") else values


def over_strata(call: Call, harmoniser: Harmoniser) -> tuple[np.ndarray, list[str]]:
    """A call's rows, harmonised with the strata as the batches, and the warnings."""
    design, features = call.design, call.tables[0].columns or range(call.rows.shape[1])
    assert design.strata is not None
    kept = np.column_stack([design.groups, design.covariates])
    owners = design.groups[np.argmax(design.covariates != 0, axis=0)]
    terms = ["group", *(f"covariates[{owner}]" for owner in owners)]
    study = Harmonisation(call.rows, features, design.strata, kept, terms)
    return study.table(harmoniser), study.warnings()


def of_batches(
    call: Call,
    layout: Layout,
    options: TestOptions,
    method: Any,
    harmoniser: Harmoniser,
    rng: Seed,
    progress: Progress | None,
) -> tuple[CovarianceResult, list[str]]:
    """The test of two groups that are the batches, and its warnings."""
    if split_methods(method) != ("ract",):
        raise InputError(f"batches are compared after harmonising by method 'ract', not {method!r}")
    test = BatchTest(call.rows, layout, options, harmoniser, rng)
    call.require_varying(test.adjusted, "scale to harmonise")
    doubts, parts, count = call.doubts(layout, test.adjusted), [], test.pool.count
    for step in in_steps(range(count)):
        parts.append(test.table(step.start, step.stop))
        if progress:
            progress(step.stop, count)
    table = np.concatenate(parts)
    result = summarised(test.observed(), table[:, 0, :-1])
    if reason := test.withheld(table):
        return _without_pvalues(result), [*doubts, f"The p-value is withheld. {reason}"]
    return result, [*doubts, *test.warnings(table)]


def _without_pvalues(result: CovarianceResult) -> CovarianceResult:
    assert result.ract is not None
    unknown = np.full(len(result.ract.ks), np.nan)
    ract = replace(result.ract, pvalue=np.nan, statistic=np.nan, pvalues_by_k=unknown)
    return replace(result, pvalue=np.nan, statistic=np.nan, ract=ract)
