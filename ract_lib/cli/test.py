"""`ract test`: one cohort, from files to a p-value, without the workflow."""

import json
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ract_lib.stats.options import METHODS, TestOptions, require_tail, split_methods

if TYPE_CHECKING:
    from ract_lib.cohorts import PreparedCohort
    from ract_lib.stats.results import LocalResult

_SECONDS_BETWEEN_LINES = 10
_FILES, _COHORT, _TEST = "Reading", "Samples and features", "Test"


def _option(panel: str, metavar: str | None, help: str, *flags: str) -> Any:
    return typer.Option(*flags, metavar=metavar, help=help, rich_help_panel=panel)


def command(
    features: Annotated[
        Path, typer.Argument(metavar="FEATURES", help="A table, folder or pattern with {sample}.")
    ],
    samples: Annotated[
        Path | None, _option(_FILES, "SHEET", "The sample sheet, unless FEATURES has its columns.")
    ] = None,
    id_column: Annotated[str | None, _option(_FILES, "COLUMN", "The sheet's ids.")] = None,
    file_format: Annotated[
        str | None, _option(_FILES, "NAME", "The layout, if it is not detected.", "--format")
    ] = None,
    orientation: Annotated[
        str | None, _option(_FILES, "NAME", "samples_in_rows or samples_in_columns.")
    ] = None,
    metric: Annotated[str | None, _option(_FILES, "NAME", "The measure, such as fa.")] = None,
    group: Annotated[str | None, _option(_COHORT, "COLUMN", "The column of groups.")] = None,
    levels: Annotated[str | None, _option(_COHORT, "A,B", "The groups to compare.")] = None,
    subject: Annotated[
        str | None, _option(_COHORT, "COLUMN", "The person or family of each sample, or auto.")
    ] = None,
    strata: Annotated[
        str | None, _option(_COHORT, "COLUMN", "The site or batch; groups are compared within it.")
    ] = None,
    trend: Annotated[
        str | None, _option(_COHORT, "COLUMN", "Test for a change along this variable.")
    ] = None,
    covariates: Annotated[
        str | None, _option(_COHORT, "FORMULA", 'As in "age + sex + pcs(3)".')
    ] = None,
    adjustment: Annotated[
        str, _option(_COHORT, "NAME", "blus, blus_unweighted, residuals or none.")
    ] = "blus",
    transform: Annotated[
        str, _option(_COHORT, "NAME", "none, tmm, vst, logcpm or log2p1.")
    ] = "none",
    gene_set: Annotated[Path | None, _option(_COHORT, "FILE", "A gene list or GMT file.")] = None,
    gene_set_name: Annotated[str | None, _option(_COHORT, "NAME", "A set in that file.")] = None,
    gene_mapping: Annotated[
        str | None,
        _option(_COHORT, "hgnc|FILE", "Matches the set's symbols or ids to the table's."),
    ] = None,
    kegg: Annotated[str | None, _option(_COHORT, "ID", "A pathway, such as hsa05223.")] = None,
    overrides: Annotated[
        list[str] | None,
        _option(
            _COHORT,
            "KEY=VALUE",
            "Any other config key for reading and preparing, as in select.ffpe=drop or "
            "services.offline=true. Repeatable.",
            "--set",
        ),
    ] = None,
    method: Annotated[
        list[str] | None,
        _option(_TEST, "A,B", f"{', '.join(METHODS)}. Default: ract. Several are also combined."),
    ] = None,
    matrix: Annotated[
        str, _option(_TEST, "NAME", "covariance, correlation or spearman.")
    ] = "covariance",
    combine: Annotated[str, _option(_TEST, "NAME", "min_p or max_t, over k.")] = "min_p",
    calibration: Annotated[str, _option(_TEST, "NAME", "exact or paper.")] = "exact",
    k: Annotated[
        list[str] | None, _option(_TEST, "1,2,5", "The Ky-Fan norms, in place of 1 to K.", "--k")
    ] = None,
    min_k: Annotated[int, _option(_TEST, "N", "The smallest k.")] = 1,
    variance_cutoff: Annotated[
        float, _option(_TEST, "SHARE", "K components explain this much variance.")
    ] = 0.8,
    n_resamples: Annotated[int, _option(_TEST, "N", "Permutations.")] = 9999,
    seed: Annotated[int, _option(_TEST, "N", "Seeds the permutations.")] = 1,
    threads: Annotated[int, _option(_TEST, "N", "Never changes the result.")] = 1,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
    localise: Annotated[
        bool, _option(_TEST, None, "Also find the features and pairs that differ.", "--localise")
    ] = False,
    tail: Annotated[
        bool,
        _option(_TEST, None, "Also estimate a p-value below the floor; needs max_t.", "--tail"),
    ] = False,
) -> None:
    """Test whether groups differ in covariance, or whether it changes along a variable."""
    from ract_lib.cli import record
    from ract_lib.config import limits
    from ract_lib.errors import InputError
    from ract_lib.experiments.full_tests import floor_warnings
    from ract_lib.records import Notice
    from ract_lib.stats.call import ALPHA
    from ract_lib.wording import printable

    methods = split_methods("+".join(_split(method or ["ract"])))
    if seed < 0:
        raise InputError(f"--seed must not be negative, but is {seed}")
    limits.require_at_most(limits.MAX_RESAMPLES, "--n-resamples", n_resamples)
    limits.require_at_most(limits.MAX_THREADS, "--threads", threads)
    if not all(each.isdecimal() and len(each) < 20 for each in _split(k or [])):
        raise InputError(f"--k takes whole numbers, as in 1,2,5, not '{','.join(k or [])}'")
    choices: dict[str, Any] = {"matrix": matrix, "combine": combine, "calibration": calibration}
    options = TestOptions(
        k=[int(each) for each in _split(k)] if k else None,
        min_k=min_k,
        variance_cutoff=variance_cutoff,
        n_resamples=n_resamples,
        threads=threads,
        **choices,
    )
    if tail:
        require_tail(methods, options.combine)
    keys = {
        "features.path": features,
        "features.format": file_format,
        "features.orientation": orientation,
        "features.metric": metric,
        "samples.path": samples,
        "samples.id_column": id_column,
        "group.column": group,
        "group.levels": _split([levels]) if levels else None,
        "design.subject": subject,
        "design.strata": strata,
        "trend.column": trend,
        "covariates": covariates,
        "adjustment": adjustment,
        "transform": transform,
        "gene_set.path": gene_set,
        "gene_set.name": gene_set_name,
        "gene_set.kegg": kegg,
        "gene_set.mapping": gene_mapping,
    }
    cohort = _prepare(keys | dict(map(_override, overrides or [])), matrix)
    if (localise or tail) and len(cohort.groups) != 2:
        flag = "--localise" if localise else "--tail"
        raise InputError(f"{flag} needs two groups; name them with --group and --levels")
    results, warnings = _tested(cohort, options, methods, seed, tail)
    if localise:
        found = _localised(cohort, options, seed)
        results["localised"] = record.of_localisation(found)
        warnings += found.warnings
    # Of many groups, no pair is tested here.
    made = (
        replace(cohort.outline, comparisons=(), is_restricted=False)
        if len(cohort.groups) > 2
        else cohort.outline
    )
    warnings = [*floor_warnings(made, ALPHA, n_resamples), *dict.fromkeys(warnings)]
    for warning in warnings:
        typer.echo(printable(f"Warning: {warning}"), err=True)
    notices = (*cohort.outline.notices, *(Notice(text, "warning") for text in warnings))
    results |= record.of_cohort(replace(cohort.outline, notices=notices)) | choices | {"seed": seed}
    typer.echo(json.dumps(results, allow_nan=False) if as_json else record.as_text(results))


def _tested(
    cohort: "PreparedCohort", options: TestOptions, methods: tuple[str, ...], seed: int, tail: bool
) -> tuple[dict[str, Any], list[str]]:
    """The record of the groups' test, with a trend's inside it; or that of a trend alone."""
    from ract_lib.cli import record
    from ract_lib.config.limits import require_feasible
    from ract_lib.experiments.cohort_options import pair_comparison
    from ract_lib.stats.call import ALPHA
    from ract_lib.stats.methods import cost_of_test
    from ract_lib.stats.omnibus import Omnibus
    from ract_lib.stats.splitting import MOST_LABELLINGS
    from ract_lib.stats.trend import Trend

    outline = cohort.outline
    found: dict[str, Any] = {}
    warnings: list[str] = []
    (features,), sizes = outline.sets, list(outline.adjusted_sizes.values())
    n1, p = min(sizes) if len(sizes) > 1 else sizes[0] // 2, len(features.columns)
    labellings = options.n_resamples + tail * MOST_LABELLINGS
    require_feasible(*cost_of_test(methods, n1, sum(sizes) - n1, p, labellings, options.matrix))
    with _progress() as progress:
        if plan := outline.plan_of("trend"):
            rows, layout = cohort.sample_rows(features), cohort.layout(())
            along = Trend(rows, layout, options, seed, progress).result(methods)
            found, warnings = record.of_trend(along, plan.floor, outline), [*along.warnings]
            if len(sizes) == 1:
                return found, warnings
            found = {"trend": found}
        if plan := outline.plan_of("omnibus"):
            rows, layout = cohort.sample_rows(features), cohort.layout(plan.groups)
            overall = Omnibus(rows, layout, options, methods, seed, progress).result(ALPHA)
            return record.of_omnibus(overall, plan.floor) | found, [*overall.warnings, *warnings]
        pair = outline.comparisons[0]
        comparison = pair_comparison(cohort, pair, features, options, seed, progress)
        result = comparison.result(methods)
        if tail:
            result = replace(result, tail=comparison.tail(result, seed))
    return record.of_pair(result, outline) | found, [*result.warnings, *warnings]


def _localised(cohort: "PreparedCohort", options: TestOptions, seed: int) -> "LocalResult":
    from ract_lib.experiments.cohort_options import pair_localisation

    (features,), (pair,) = cohort.outline.sets, cohort.outline.comparisons
    search = pair_localisation(cohort, pair, features, options.n_resamples)
    with _progress() as progress:
        return search.result(seed, progress)


def _split(values: list[str]) -> list[str]:
    return [part.strip() for value in values for part in value.split(",")]


def _override(text: str) -> tuple[str, Any]:
    import yaml

    from ract_lib.config.yaml_text import require_bounded
    from ract_lib.errors import InputError

    key, equals, value = text.partition("=")
    if not equals:
        raise InputError(f"--set takes KEY=VALUE, as in select.ffpe=drop, not '{text}'")
    if value[:1] in "[{":
        require_bounded(value, f"--set {key}")
    try:
        # This loader leaves every value as text, so that `no` and `007` stay as written.
        return key.strip(), yaml.load(value, yaml.BaseLoader) if value[:1] in "[{" else value
    except yaml.YAMLError:
        raise InputError(f"--set {key}: '{value}' is not a list such as [a, b]") from None


def _prepare(keys: dict[str, Any], matrix: str) -> "PreparedCohort":
    from pydantic import ValidationError

    from ract_lib.cohorts import obtain_inputs, obtain_sets, prepare, summarise
    from ract_lib.config.cohort import Preparation
    from ract_lib.config.services import Services
    from ract_lib.errors import InputError
    from ract_lib.wording import listed

    blocks = _nested({key: value for key, value in keys.items() if value is not None})
    try:
        services = Services.model_validate(blocks.pop("services", {}))
        settings = Preparation.model_validate(blocks)
    except ValidationError as error:
        first = error.errors()[0]
        cause = first["msg"].removeprefix("Value error, ")
        raise InputError(cause, place=".".join(map(str, first["loc"]))) from None
    if settings.harmonise:
        raise InputError("needs `ract run`, which compares the methods", place="harmonise")
    sets = obtain_sets(settings.gene_set, services)
    if sets and sets.is_scan:
        raise InputError(
            f"there are {len(sets.sets):,} gene sets ({listed((s.name for s in sets.sets), 3)}); "
            "choose one with --gene-set-name or --kegg, or scan them all with `ract run`"
        )
    cohort = prepare(settings, obtain_inputs(settings, services), sets, matrix=matrix)
    typer.echo("\n".join(summarise(cohort.outline)), err=True)
    return cohort


def _nested(keys: dict[str, Any]) -> dict[str, Any]:
    blocks: dict[str, Any] = {}
    for key, value in keys.items():
        *parents, last = key.split(".")
        block = blocks
        for parent in parents:
            if not isinstance(block.get(parent), dict):
                block[parent] = {}
            block = block[parent]
        block[last] = value
    return blocks


@contextmanager
def _progress() -> Iterator[Callable[[int, int], None]]:
    """A bar on a terminal; in a log, a line now and then."""
    if sys.stderr.isatty():
        from rich.console import Console
        from rich.progress import Progress

        with Progress(console=Console(stderr=True), transient=True) as bar:
            task = bar.add_task("Permuting", total=None)
            yield lambda done, total: bar.update(task, completed=done, total=total)
        return
    last_line = time.monotonic()

    def report(done: int, total: int) -> None:
        nonlocal last_line
        if time.monotonic() - last_line >= _SECONDS_BETWEEN_LINES:
            typer.echo(f"Permuting: {done:,} of {total:,}", err=True)
            last_line = time.monotonic()

    yield report
