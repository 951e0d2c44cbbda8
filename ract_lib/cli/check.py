"""`ract check`: read everything that a config names, and say what a run would do and cost."""

from collections.abc import Iterator
from contextlib import suppress
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from ract_lib.cohorts import Inputs, Reading
    from ract_lib.pipeline.forecast import Forecast
    from ract_lib.pipeline.study import Study
    from ract_lib.sources.gdc import GdcPlan

    LastRead = list[tuple[Reading, Inputs | GdcPlan]]

_ALL_NAMES = 10**9


def command(
    config: Annotated[
        str, typer.Argument(metavar="CONFIG", help="A config file, or a bundled one by name.")
    ],
    verbose: Annotated[
        bool,
        typer.Option("--verbose", "-v", help="Name the features kept, and all that is dropped."),
    ] = False,
) -> None:
    """Read everything, and say what would be downloaded, analysed and dropped, at what cost."""
    from ract_lib.config import load_config
    from ract_lib.errors import OUT_OF_MEMORY, InputError
    from ract_lib.pipeline.forecast import Forecast
    from ract_lib.pipeline.study import Study
    from ract_lib.wording import counted, listed, printable

    notes: list[str] = []
    study, failed, warnings = Study(load_config(config, notes=notes)), [], 0
    for note in notes:
        typer.echo(printable(f"Note: {note}"))
    study.check_simulations()
    names = [name for name in study.config.cohorts if name in (*study.cohorts, *study.left_out)]
    last_read: LastRead = []
    forecast = Forecast(study)
    for name in names:
        typer.secho(printable(f"Cohort {name}"), bold=True)
        try:
            for line in _check(name, forecast, last_read, verbose):
                typer.echo(printable(f"  {line}"))
                warnings += line.startswith("Warning:")
        except (InputError, OSError, MemoryError) as error:
            cause = OUT_OF_MEMORY if isinstance(error, MemoryError) else str(error)
            typer.secho(printable(f"Error in cohort {name}: {cause}"), fg="red", err=True)
            failed.append(name)
        typer.echo()
    if failed:
        cause = f"{len(failed)} of {len(names)} cohorts cannot be run: {listed(failed)}"
        raise InputError(printable(cause))
    forecast.add_simulations()
    typer.echo(printable(str(forecast)))
    doubt = f" Read the {counted(warnings, 'warning')} above before you trust a result."
    typer.echo(f"No errors found.{doubt if warnings else ''}")


def quiet_forecast(study: "Study") -> "Forecast":
    """For a dry run. A cohort that cannot be read, or needs a download, is left out."""
    from ract_lib.errors import InputError
    from ract_lib.pipeline.forecast import Forecast

    forecast = Forecast(study)
    last_read: LastRead = []
    for name in study.cohorts:
        with suppress(InputError, OSError, MemoryError):
            list(_check(name, forecast, last_read, verbose=False))
    forecast.add_simulations()
    return forecast


def _check(name: str, forecast: "Forecast", last_read: "LastRead", verbose: bool) -> Iterator[str]:
    """`last_read` holds one cohort's inputs: variants of a cohort tend to follow each other."""
    from ract_lib.cohorts import Inputs, Reading, obtain_sets, prepare, summarise
    from ract_lib.cohorts.direct import inputs_at_hand, prepare_samples
    from ract_lib.experiments.base import Context, Data

    study = forecast.study
    if name in study.left_out:
        yield f"Left out, as it is optional: {study.left_out[name]}"
        return
    cohort, services = study.config.cohorts[name], study.config.services
    sets = obtain_sets(cohort.gene_set, services)
    with forecast.preparing():
        if not last_read or last_read[0][0] != Reading.of(cohort):
            last_read.clear()
            last_read.append((Reading.of(cohort), inputs_at_hand(cohort, services)))
        inputs = last_read[0][1]
        has_values = isinstance(inputs, Inputs)
        if isinstance(inputs, Inputs):
            prepared = prepare(cohort, inputs, sets, matrix=cohort.matrix)
        else:
            yield inputs.describe()
            prepared = prepare_samples(cohort, inputs)
    outline = prepared.outline
    yield f"Format: {outline.format}"
    lines = summarise(outline, _ALL_NAMES) if verbose else summarise(outline)
    yield from lines if has_values else _about_samples(lines)
    if not has_values:
        yield from (
            f"Warning: {notice.text}"
            for notice in (sets.notices if sets else ())
            if notice.level == "warning"
        )
    if verbose and outline.unmatched_genes:
        yield f"Unmatched genes: {', '.join(outline.unmatched_genes)}"
    for group in prepared.groups.values() if cohort.covariates else ():
        yield f"Fitted in {group.name}: {', '.join(('intercept', *group.design_columns))}"
    data, config = Data(outline, lambda: prepared), study.config
    for task in study.tasks:
        if task.cohort == name:
            unchecked = Context(task.name, config.seed, config.alpha, data)
            context = study.checked(task, data) if has_values else unchecked
            yield from task.experiment.describe(context)
            if has_values:
                forecast.add(task, context)


def _about_samples(summary: list[str]) -> Iterator[str]:
    for line in summary:
        if line.startswith("Features:"):
            yield "Features: not checked until a run has downloaded the counts"
        elif "stand-in" not in line:
            yield line
