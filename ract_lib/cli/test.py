"""`ract test`: one comparison, from files to a p-value, without the workflow."""

import json
import math
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ract_lib.stats.options import MATRIX_NAMES, METHODS, TestOptions, split_methods

if TYPE_CHECKING:
    from ract_lib.cohorts import Outline, PreparedCohort
    from ract_lib.stats.results import CovarianceResult

_SECONDS_BETWEEN_LINES = 10
_ALPHA = 0.05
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
    levels: Annotated[str | None, _option(_COHORT, "A,B", "The two groups to compare.")] = None,
    covariates: Annotated[str | None, _option(_COHORT, "FORMULA", 'As in "age + sex".')] = None,
    adjustment: Annotated[
        str, _option(_COHORT, "NAME", "blus, blus_unweighted, residuals or none.")
    ] = "blus",
    transform: Annotated[str, _option(_COHORT, "NAME", "none, log2p1 or logcpm.")] = "none",
    gene_set: Annotated[Path | None, _option(_COHORT, "FILE", "A gene list or GMT file.")] = None,
    gene_set_name: Annotated[str | None, _option(_COHORT, "NAME", "A set in that file.")] = None,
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
) -> None:
    """Test whether two groups differ in covariance."""
    from ract_lib.config import limits
    from ract_lib.errors import InputError
    from ract_lib.experiments.full_tests import floor_warnings
    from ract_lib.records import Notice
    from ract_lib.stats.analysis import compare
    from ract_lib.stats.methods import cost_of_test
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
    keys = {
        "features.path": features,
        "features.format": file_format,
        "features.orientation": orientation,
        "features.metric": metric,
        "samples.path": samples,
        "samples.id_column": id_column,
        "group.column": group,
        "group.levels": _split([levels]) if levels else None,
        "covariates": covariates,
        "adjustment": adjustment,
        "transform": transform,
        "gene_set.path": gene_set,
        "gene_set.name": gene_set_name,
        "gene_set.kegg": kegg,
    }
    cohort = _prepare(keys | dict(map(_override, overrides or [])), matrix)
    first, second = (cohort.groups[name] for name in cohort.outline.comparisons[0])
    (n1, p), n2 = first.adjusted.shape, len(second.adjusted)
    limits.require_feasible(*cost_of_test(methods, n1, n2, p, n_resamples, matrix))
    with _progress() as progress:
        result = compare(first.adjusted, second.adjusted, options, methods, seed, progress)
    warnings = [*floor_warnings(cohort.outline, _ALPHA, n_resamples), *result.warnings]
    for warning in warnings:
        typer.echo(printable(f"Warning: {warning}"), err=True)
    notices = (*cohort.outline.notices, *(Notice(text, "warning") for text in warnings))
    record = _record(result, replace(cohort.outline, notices=notices)) | choices | {"seed": seed}
    typer.echo(json.dumps(record, allow_nan=False) if as_json else _as_text(record))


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
    sets = obtain_sets(settings.gene_set, services)
    if sets and sets.is_scan:
        raise InputError(
            f"there are {len(sets.sets):,} gene sets ({listed((s.name for s in sets.sets), 3)}); "
            "choose one with --gene-set-name or --kegg, or scan them all with `ract run`"
        )
    cohort = prepare(settings, obtain_inputs(settings, services), sets, matrix=matrix)
    if len(cohort.groups) > 2:
        raise InputError(
            f"there are {len(cohort.groups)} groups ({listed(cohort.groups)}); choose two with "
            "--levels A,B, or compare them all with `ract run`"
        )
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


def _record(result: "CovarianceResult", outline: "Outline") -> dict[str, Any]:
    from ract_lib.stats.labellings import smallest_pvalue

    group1, group2 = outline.comparisons[0]
    ract = result.ract
    return {
        **_scores(result),
        "group1": group1,
        "group2": group2,
        "n1": outline.group_sizes[group1],
        "n2": outline.group_sizes[group2],
        "p": result.p,
        "K": ract.K if ract else None,
        "ks": ract.ks.tolist() if ract else None,
        "ky_fan": list(map(_finite, ract.ky_fan)) if ract else None,
        "pvalues_by_k": ract.pvalues_by_k.tolist() if ract else None,
        "parts": [_scores(part) for part in result.parts],
        "n_resamples": int(result.n_resamples),
        "exhaustive": bool(result.exhaustive),
        "smallest_pvalue": smallest_pvalue(result.n1, result.n2, int(result.n_resamples)),
        "features": outline.features,
        "unmatched_genes": outline.unmatched_genes,
        "dropped_samples": {d.name: d.reason for d in outline.dropped if d.kind == "sample"},
        "outliers": outline.outliers,
        "notices": [asdict(notice) for notice in outline.notices],
    }


def _scores(result: "CovarianceResult") -> dict[str, Any]:
    names = ("pvalue", "statistic", "asymptotic_pvalue", "effect")
    return {"method": result.method} | {name: _finite(getattr(result, name)) for name in names}


def _finite(number: float | None) -> float | None:
    return float(number) if number is not None and math.isfinite(number) else None


def _as_text(record: dict[str, Any]) -> str:
    from ract_lib.wording import printable

    heading = "{group1} (n = {n1:,}) against {group2} (n = {n2:,}): {name} of {p:,} features"
    lines = [printable(heading.format(**record, name=MATRIX_NAMES[record["matrix"]]))]
    for scores in (*record["parts"], record):
        name = "Combined" if scores.get("parts") else scores["method"].upper()
        line = f"{name}: p = {scores['pvalue']:.4g}"
        if scores["method"] == "ract":
            line += f" (K = {record['K']})"
        elif scores["asymptotic_pvalue"] is not None:
            line += f" (asymptotic p = {scores['asymptotic_pvalue']:.4g})"
        lines.append(line)
    count = record["n_resamples"]
    drawn = f"{count:,} permutations, seed {record['seed']}"
    drawn = f"All {count + 1:,} splits" if record["exhaustive"] else drawn
    return "\n".join([*lines, f"{drawn}; p cannot fall below {record['smallest_pvalue']:.2g}"])
