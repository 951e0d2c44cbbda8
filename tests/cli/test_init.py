import re

import pytest
from typer.testing import CliRunner

from ract_lib.cli import app
from ract_lib.config import load_config
from ract_lib.errors import InputError
from tests.cohorts.helpers import simulated


def ract(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def test_the_config_works_once_its_files_exist(tmp_path):
    folder = tmp_path / "new" / "study"
    ract("init", folder)
    for table, name in zip(simulated(), ("features.tsv", "samples.tsv"), strict=True):
        table.to_csv(folder / name, sep="\t")
    assert "Samples: 24 of 24" in ract("check", folder / "config.yaml").stdout


def test_every_commented_key_is_valid(tmp_path):
    ract("init", tmp_path)
    path = tmp_path / "config.yaml"
    path.write_text(re.sub(r"(?m)^( +)# ", r"\1", path.read_text()))
    cohorts = load_config(path).cohorts
    assert cohorts["my_cohort"].select.one_per_patient
    assert cohorts["lung"].group.column == "project"


def test_nothing_is_overwritten(tmp_path):
    (path := tmp_path / "config.yaml").write_text("mine")
    with pytest.raises(InputError, match="exists already"):
        ract("init", tmp_path)
    with pytest.raises(InputError, match="cannot be written"):
        ract("init", path)
    assert path.read_text() == "mine"
