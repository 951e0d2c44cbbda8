"""The workflow as Snakemake's own users run it."""

import re
import sys

import pandas as pd
import pytest

from ract_lib.bundle import ROOT
from ract_lib.cluster.folder_lock import locked
from tests.workflow.helpers import run, simulation, write_config

SNAKEMAKE = [sys.executable, "-m", "snakemake", "--snakefile", ROOT / "Snakefile"]


@pytest.mark.parametrize(
    ("arguments", "rules"),
    [
        ([], {"prepare"}),
        (["--configfile", ROOT / "config/paper.yaml"], {"prepare", "simulate", "fetch_gdc"}),
        (["calibration"], {"prepare", "check_calibration"}),
    ],
)
def test_each_bundled_config_is_planned(tmp_path, arguments, rules):
    listing = run([*SNAKEMAKE, *arguments, "--dry-run"], tmp_path).stdout
    planned = set(re.findall(r"^(\w+) +\d+$", listing, re.MULTILINE))
    assert planned & {"prepare", "simulate", "fetch_gdc", "check_calibration"} == rules
    assert "write_report" in planned


def test_a_target_runs_its_section_and_snakemake_reports_on_it(tmp_path):
    checks = {"gaussian": {"p": 4, "replicates": 5, "n_resamples": 19}}
    config = write_config(tmp_path / "c.yaml", calibration=checks, simulations={"s": simulation(4)})
    command = [*SNAKEMAKE, "calibration", "--cores", 2, "--configfile", config]
    with locked(out := tmp_path / "results"):
        assert "another run is using this folder" in run(command, tmp_path, status=1).stderr

    run(command, tmp_path)
    assert set(pd.read_parquet(out / "tables/calibration.parquet")["replicates"]) == {5}
    assert not (out / "work" / "simulations").exists()

    run([*command, "--report", "snakemake.html"], tmp_path)
    page = (tmp_path / "snakemake.html").read_text()
    for caption in ("Every result in plain words", "The p-value of each", "Wilson interval"):
        assert caption in page
