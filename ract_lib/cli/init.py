"""`ract init`: a commented config to start from."""

import shlex
from pathlib import Path
from typing import Annotated

import typer


def command(
    folder: Annotated[
        Path, typer.Argument(metavar="DIR", help="Where to write config.yaml; made if need be.")
    ] = Path(),
) -> None:
    """Write a commented config to start from."""
    from ract_lib.errors import InputError

    template = Path(__file__).with_name("template.yaml").read_text(encoding="utf-8")
    target = folder / "config.yaml"
    if target.exists() or target.is_symlink():
        raise InputError("exists already, and was left as it is; choose another folder", target)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with target.open("x", encoding="utf-8") as file:
            file.write(template)
    except OSError as error:
        raise InputError(f"cannot be written: {error.strerror}", target) from None
    config, out = shlex.quote(str(target)), shlex.quote(str(folder / "results"))
    typer.echo(f"Wrote {target}. Point it at your files, then:")
    typer.echo(f"  ract check {config}\n  ract run {config} --out {out}")
