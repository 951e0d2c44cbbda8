"""`ract run`: the Snakemake workflow, from any folder."""

import gc
import os
from pathlib import Path
from typing import Annotated

import typer


def command(
    arguments: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[CONFIG] [-- SNAKEMAKE OPTIONS]",
            help="A config file, `paper` or `calibration`. Default: the examples.",
            show_default=False,
        ),
    ] = None,
    out: Annotated[
        Path, typer.Option("--out", "-o", metavar="DIR", help="The folder for the results.")
    ] = Path("results"),
    cores: Annotated[
        int | None,
        typer.Option(
            "--cores", "-c", min=1, metavar="N", help="Default: all. On a cluster: for one job."
        ),
    ] = None,
    profile: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="`slurm`, `cluster-generic`, or a Snakemake profile."),
    ] = None,
    quick: Annotated[bool, typer.Option("--quick", help="Cut every count down.")] = False,
    part: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Only this cohort, experiment or part; repeatable."),
    ] = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", "-n", help="List the jobs and cost.")
    ] = False,
    verbose: Annotated[bool, typer.Option("--verbose", "-v", help="Show the whole log.")] = False,
) -> None:
    """Run a config and write its report. The same command resumes a run that was stopped."""
    # Before NumPy loads. Snakemake and the local jobs are forked from here; it sets these anew for
    # the others.
    os.environ |= dict.fromkeys(
        ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "ARROW_IO_THREADS"], "1"
    )
    gc.disable()  # imports leave no garbage
    from ract_lib.cli.running.invocation import Options, split_overrides
    from ract_lib.cli.running.launch import run
    from ract_lib.config import load_config
    from ract_lib.errors import InputError
    from ract_lib.wording import printable

    gc.freeze()
    gc.enable()
    passed_on = list(arguments or [])
    name = passed_on.pop(0) if passed_on and not passed_on[0].startswith("-") else "examples"
    if passed_on and not passed_on[0].startswith("-"):
        raise InputError(
            f"give one config, not also '{passed_on[0]}'; --part picks from within a config"
        )
    overrides, passed_on = split_overrides(passed_on)
    overrides = {
        key: value for key, value in {"quick": quick, "only": part}.items() if value
    } | overrides
    options = Options(out.expanduser(), cores, profile, dry_run, verbose, passed_on)
    notes: list[str] = []
    config = load_config(name, overrides, notes=notes)
    for note in notes:
        typer.echo(printable(f"Note: {note}"), err=True)
    raise typer.Exit(run(config, options))
