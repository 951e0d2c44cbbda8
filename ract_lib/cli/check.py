"""`ract check`: read everything that a config names, and compute no test."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from ract_lib.cohorts import Inputs, Reading
    from ract_lib.pipeline.study import Study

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
    from ract_lib.config import load_config
    from ract_lib.errors import InputError
    from ract_lib.pipeline.study import Study
    from ract_lib.wording import listed, printable

    study, failed = Study(load_config(config)), []
    study.check_simulations()
    names = [name for name in study.config.cohorts if name in (*study.cohorts, *study.left_out)]
    last_read: list[tuple[Reading, Inputs]] = []
    for name in names:
        typer.secho(printable(f"Cohort {name}"), bold=True)
        try:
            for line in _check(name, study, last_read, verbose):
                typer.echo(printable(f"  {line}"))
        except (InputError, OSError) as error:
            typer.secho(printable(f"Error in cohort {name}: {error}"), fg="red", err=True)
            failed.append(name)
        typer.echo()
    if failed:
        cause = f"{len(failed)} of {len(names)} cohorts cannot be run: {listed(failed)}"
        raise InputError(printable(cause))
    typer.echo("No errors found.")


def _check(
    name: str, study: "Study", last_read: "list[tuple[Reading, Inputs]]", verbose: bool
) -> Iterator[str]:
    """`last_read` holds one cohort's inputs: variants of a cohort tend to follow each other."""
    from ract_lib.cohorts import Reading, obtain_inputs, obtain_sets, prepare, summarise
    from ract_lib.experiments.base import Data

    if name in study.left_out:
        yield f"Left out, as it is optional: {study.left_out[name]}"
        return
    cohort, services = study.config.cohorts[name], study.config.services
    sets = obtain_sets(cohort.gene_set, services)
    if not last_read or last_read[0][0] != Reading.of(cohort):
        last_read.clear()
        last_read.append((Reading.of(cohort), obtain_inputs(cohort, services)))
    prepared = prepare(cohort, last_read[0][1], sets, matrix=cohort.matrix)
    outline = prepared.outline
    yield f"Format: {outline.format}"
    yield from summarise(outline, _ALL_NAMES) if verbose else summarise(outline)
    if verbose and outline.unmatched_genes:
        yield f"Unmatched genes: {', '.join(outline.unmatched_genes)}"
    for group in prepared.groups.values() if cohort.covariates else ():
        yield f"Fitted in {group.name}: {', '.join(('intercept', *group.design_columns))}"
    for task in study.tasks:
        if task.cohort == name:
            yield from task.experiment.describe(
                study.checked(task, Data(outline, lambda: prepared))
            )
