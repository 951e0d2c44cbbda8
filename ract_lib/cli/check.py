"""`ract check`: read everything that a config names, and compute no test."""

import json
from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from ract_lib.cohorts import Inputs, Outline
    from ract_lib.config import Cohort, Config

_ALL_NAMES = 10**9


def command(
    config: Annotated[
        str, typer.Argument(metavar="CONFIG", help="A config file, or a bundled one by name.")
    ],
    verbose: Annotated[
        bool, typer.Option("--verbose", "-v", help="Name every sample and feature dropped.")
    ] = False,
) -> None:
    """Read everything, and say what would be analysed and what dropped."""
    from ract_lib.cohorts import absent_input
    from ract_lib.config import load_config
    from ract_lib.errors import InputError
    from ract_lib.wording import listed, printable

    settings = load_config(config)
    checked = [name for name in settings.cohorts if _is_needed(name, settings)]
    last_read: dict[str, Inputs] = {}
    failed = []
    for name in checked:
        cohort = settings.cohorts[name]
        typer.secho(printable(f"Cohort {name}"), bold=True)
        try:
            if cohort.optional and (why := absent_input(cohort)):
                typer.echo(printable(f"  Left out, as it is optional: {why}"))
            else:
                for line in _check(cohort, settings, last_read, verbose):
                    typer.echo(printable(f"  {line}"))
        except (InputError, OSError) as error:
            typer.secho(printable(f"Error in cohort {name}: {error}"), fg="red", err=True)
            failed.append(name)
        typer.echo()
    if failed:
        cause = f"{len(failed)} of {len(checked)} cohorts cannot be run: {listed(failed)}"
        raise InputError(printable(cause))
    typer.echo("No errors found.")


def _is_needed(name: str, config: "Config") -> bool:
    return config.selects("cohorts", name) or any(
        check.cohort == name and config.selects("calibration", check_name)
        for check_name, check in config.calibration.items()
    )


def _check(
    cohort: "Cohort", config: "Config", last_read: dict[str, "Inputs"], verbose: bool
) -> Iterator[str]:
    """`last_read` holds one cohort's inputs: variants of a cohort tend to follow each other."""
    from ract_lib.cohorts import obtain_inputs, obtain_sets, prepare, read_key, summarise

    sets = obtain_sets(cohort.gene_set, config.services)
    if (key := json.dumps(read_key(cohort))) not in last_read:
        last_read.clear()
        last_read[key] = obtain_inputs(cohort, config.services)
    prepared = prepare(cohort, last_read[key], sets, matrix=cohort.matrix)
    outline = prepared.outline
    yield f"Format: {outline.format}"
    yield from summarise(outline, _ALL_NAMES) if verbose else summarise(outline)
    if verbose and outline.unmatched_genes:
        yield f"Unmatched genes: {', '.join(outline.unmatched_genes)}"
    for group in prepared.groups.values() if cohort.covariates else ():
        yield f"Fitted in {group.name}: {', '.join(('intercept', *group.design_columns))}"
    yield from _plan(cohort, outline)


def _plan(cohort: "Cohort", outline: "Outline") -> Iterator[str]:
    """What would be computed, refusing the sizes that a method cannot take."""
    from ract_lib.experiments.cohort_options import options_for
    from ract_lib.experiments.power import power_grid
    from ract_lib.stats.methods import check_shape
    from ract_lib.stats.options import split_methods

    rows = outline.adjusted_sizes
    by_size = sorted(outline.sets, key=lambda each: len(each.columns))
    for features in (by_size[0], by_size[-1]):
        options = options_for(cohort, outline, features, n_resamples=1)
        for method in split_methods("+".join(cohort.methods)):
            for first, second in outline.comparisons:
                check_shape(method, rows[first], rows[second], len(features.columns), options)
    pairs = "; ".join(f"{first} against {second}" for first, second in outline.comparisons)
    yield f"Would test: {pairs} ({cohort.matrix}; {', '.join(cohort.methods)})"
    if cohort.power:
        cells, notices = power_grid(cohort, outline)
        if sizes := sorted({cell.size for cell in cells}):
            yield f"Would estimate power at sizes {', '.join(map(str, sizes))}"
        yield from (f"Note: {notice.text}" for notice in notices)
