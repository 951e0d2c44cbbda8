"""What programs and output folders of the first release rely on.

`study.zip` is a simulated study as that release left it, less its logs, page and most figures.
"""

import inspect
import json
import shutil
from pathlib import Path
from pkgutil import resolve_name
from typing import get_args

import pandas as pd
import pytest
import typer.main

from ract_lib.cli import app
from ract_lib.config import Config
from ract_lib.report import write_report
from tests.workflow.helpers import ract_run

VERSION1 = Path(__file__).with_name("version1")
RELEASED = json.loads((VERSION1 / "interface.json").read_text())


@pytest.mark.parametrize(("name", "arguments"), RELEASED["functions"].items())
def test_functions_take_their_arguments_in_order_with_their_defaults(name, arguments):
    now = dict(inspect.signature(resolve_name(name)).parameters)
    in_order = [key for key, each in now.items() if each.kind is each.POSITIONAL_OR_KEYWORD]
    for at, argument in enumerate(filter(None, arguments.split(", "))):
        key, _, default = argument.removeprefix("*").partition("=")
        assert argument.startswith("*") or in_order[at] == key
        found = now.pop(key).default
        assert not default or repr(found) == default
    assert all(new.default is not new.empty or new.kind is new.VAR_KEYWORD for new in now.values())


@pytest.mark.parametrize(("name", "attributes"), RELEASED["classes"].items())
def test_classes_have_their_attributes(name, attributes):
    kind = resolve_name(name)
    assert set(attributes.split()) <= {*dir(kind), *getattr(kind, "__dataclass_fields__", ())}


@pytest.mark.parametrize(("command", "flags"), RELEASED["flags"].items())
def test_commands_have_their_flags(command, flags):
    options = typer.main.get_command(app).commands[command].params
    assert set(flags.split()) <= {flag for option in options for flag in option.opts}


def fields_within(annotation):
    found = dict(getattr(annotation, "model_fields", {}))
    for argument in get_args(annotation):
        found |= fields_within(argument)
    return found


@pytest.mark.parametrize(("block", "keys"), RELEASED["keys"].items())
def test_the_config_has_its_keys(block, keys):
    fields = Config.model_fields
    for key in filter(None, block.split(".")):
        fields = fields_within(fields[key].annotation)
    assert set(keys.split()) <= set(fields)


def test_an_output_folder_is_redrawn_and_run_in_and_loses_nothing(tmp_path):
    shutil.unpack_archive(VERSION1 / "study.zip", tmp_path)
    out = tmp_path / "results"
    before = {name: pd.read_parquet(out / f"tables/{name}.parquet") for name in RELEASED["columns"]}
    for name in ("notes.txt", "tables/mine.tsv", "figures/mine.pdf", "work/mine.txt"):
        (out / name).write_text("mine")
    kept = [*out.rglob("mine.*"), out / "notes.txt", *out.glob("work/**/*.parquet")]

    write_report(out)
    assert "differs between A and B" in (out / "report.html").read_text()

    assert "p = 0.01 (ract), 0.03 (hc)" in ract_run(tmp_path / "config.yaml", out).stdout
    assert all(file.exists() for file in kept)
    for name, columns in RELEASED["columns"].items():
        table = pd.read_parquet(out / f"tables/{name}.parquet")
        assert list(table)[: len(columns.split())] == columns.split()
        if name not in ("inputs", "timing", "notices"):
            pd.testing.assert_frame_equal(table[list(before[name])], before[name], atol=1e-5)
