"""The `ract` command. Its modules import what is slow only once a command runs."""

import sys

import typer

from ract_lib.cli import check, init, run, test
from ract_lib.errors import OUT_OF_MEMORY, InputError
from ract_lib.version import __version__

app = typer.Typer(
    help="Test whether two groups differ in covariance.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
app.command("run")(run.command)
app.command("test")(test.command)
app.command("init")(init.command)
app.command("check")(check.command)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"ract {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: bool = typer.Option(
        False, "--version", callback=_show_version, is_eager=True, help="Show the version."
    ),
) -> None:
    pass


def main() -> None:
    try:
        app()
    except InputError as error:
        sys.exit(f"Error: {error}")
    except MemoryError:
        sys.exit(f"Error: {OUT_OF_MEMORY}")
    except OSError as error:
        sys.exit(f"Error: {InputError(error.strerror or str(error), error.filename)}")
