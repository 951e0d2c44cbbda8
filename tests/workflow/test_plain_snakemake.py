"""The workflow as Snakemake's own users run it."""

import re
import sys

import pandas as pd
import pytest

from ract_lib.bundle import ROOT
from ract_lib.cluster.folder_lock import locked
from tests.workflow.helpers import rules_run, run, simulation, snakemake, write_cohort, write_config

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


def test_a_readable_target_builds_just_that(tmp_path):
    lung = write_cohort(tmp_path) | {"power": {"sizes": [6], "rank_at_size": 6}}
    settings = {"cohorts": {"lung": lung, "other": lung}, "simulations": {"s": simulation(4)}}
    config, out = write_config(tmp_path / "c.yaml", **settings), tmp_path / "out"
    made = snakemake(config, out, "cohorts/lung/tests.tsv")
    assert rules_run(made) == ["pool_tests", "prepare", "read_tables", "test"]
    assert pd.read_csv(out / "cohorts/lung/tests.tsv", sep="\t")["pvalue"].tolist() == [0.005]
    made = snakemake(config, out, "simulations/s/simulation_power.tsv")
    assert rules_run(made) == ["pool_simulations", "simulate"]
    assert (
        "did you mean 'lung'" in snakemake(config, out, "cohorts/lugn/tests.tsv", status=1).stderr
    )

    summary = snakemake(config, out, "cohorts/lung/tests.tsv", "--detailed-summary").stdout
    assert str(tmp_path / "features.csv") in summary
    graph = snakemake(config, out, "cohorts/lung/tests.tsv", "--dag").stdout
    assert set(re.findall(r'label = "([a-z_]+)', graph)) == {
        "pool_tests",
        "prepare",
        "read_tables",
        "test",
    }


def test_every_output_is_declared(reference, finished):
    rows = snakemake(reference.config, finished, "--summary").stdout.splitlines()[1:]
    assert {row.rpartition("\t")[2] for row in rows} == {"no update"}
    declared = {finished / row.partition("\t")[0] for row in rows}
    books = {"logs", ".snakemake", ".ract", "config.resolved.yaml"}
    files = [
        file
        for top in finished.iterdir()
        if top.name not in books
        for file in (top, *top.rglob("*"))
    ]
    assert [
        file for file in files if file.is_file() and declared.isdisjoint((file, file.parent))
    ] == []
    assert declared.isdisjoint({finished / "tables", finished / "figures"})


@pytest.mark.parametrize("prefix", ["", "prefix: 'part'"])
def test_another_workflow_imports_it_with_a_config_of_its_own(tmp_path, prefix):
    page = (ROOT / "docs/snakemake.md").read_text()
    (shown,) = re.findall(r"^```snakemake\n(.*?)^```$", page, re.DOTALL | re.MULTILINE)
    (tmp_path / "Snakefile").write_text(
        shown.replace("    config:\n", f"    {prefix}\n    config:\n")
    )
    write_cohort(tmp_path / "raw")
    (tmp_path / "raw/samples.csv").rename(source := tmp_path / "sheet.csv")
    with (tmp_path / "Snakefile").open("a") as file:
        file.write('rule:\n input: "sheet.csv"\n output: "raw/samples.csv"\n')
        file.write(' shell: "cp {input} {output}"\n')
    command = [sys.executable, ROOT / "tests/workflow/in_process.py", "--cores", 1]
    run(command, tmp_path)
    out = tmp_path / ("part" if prefix else "") / "covariance"
    tests = pd.read_parquet(out / "tables/tests.parquet")
    assert list(zip(tests["cohort"], tests["pvalue"] < 0.01, strict=True)) == [("mine", True)]
    assert (out / "report.html").exists()
    assert "Nothing to be done" in run(command, tmp_path).stderr

    source.write_text(source.read_text().replace("s00,A", "s00,B"))
    run([*command, "--", f"{out.relative_to(tmp_path)}/tables/tests.parquet"], tmp_path)
    assert pd.read_parquet(out / "tables/tests.parquet")["n1"].tolist() == [19]
