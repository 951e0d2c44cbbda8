"""What an undisturbed run gives, and what a changed config or file computes again."""

import html
import json
import re
import shutil
from copy import deepcopy

import pandas as pd

from ract_lib.cli.outcome import print_results
from ract_lib.config import load_config
from ract_lib.report.run import Run
from ract_lib.report.sections import verdict
from ract_lib.storage import read_parquet, write_parquet
from tests.report.helpers import make_tables, simulated_cohort
from tests.workflow.helpers import (
    COHORT,
    TABLES_ONLY,
    finished_files,
    jobs_done,
    ract_run,
    simulation,
    tables,
    write_cohort,
    write_config,
)


def test_it_ends_with_the_pvalue_and_the_report(reference):
    lines = reference.result.stdout.splitlines()
    assert lines[0] == f"{COHORT} (simulated): A against B, p = 0.005 (ract)"
    assert lines[-1] == f"Report: {reference.out.name}/report.html"
    assert (reference.out / "report.html").stat().st_size > 10_000


def test_it_shows_progress_and_warnings_and_keeps_snakemakes_log_in_a_file(reference):
    lines = reference.result.stderr.splitlines()
    assert lines[-1] == "[12/12] write the report"
    assert set(re.findall(r"^\[\d+/(\d+)", reference.result.stderr, re.MULTILINE)) == {"12"}
    assert sum(line.startswith("Warning: ") and "size 500" in line for line in lines) == 1
    assert all(line.startswith(("[", "Warning: ")) for line in lines)
    assert "(Rule: write_report)" in (reference.out / "logs" / "run.log").read_text()


def test_names_and_paths_stay_text(reference):
    assert not list(reference.out.parent.rglob("evaluated"))
    assert pd.read_parquet(reference.out / "tables/tests.parquet")["cohort"].tolist() == [COHORT]
    tsv = pd.read_csv(reference.out / "tables/tests.tsv", sep="\t")
    assert tsv["cohort"].tolist() == [f"'{COHORT}"]
    page = (reference.out / "report.html").read_text()
    assert "<b>lung" not in page
    assert COHORT in html.unescape(page)


def test_the_stored_config_is_the_one_that_ran(reference):
    assert load_config(reference.out / "config.resolved.yaml") == load_config(reference.config)


def test_snakemakes_own_config_option_is_stored_too(tmp_path):
    config = write_config(tmp_path / "config.yaml", simulations={"s": simulation(4)})
    ract_run(config, out := tmp_path / "out", *TABLES_ONLY, "--config", "seed=77", "-k")
    assert load_config(out / "config.resolved.yaml").seed == 77
    assert json.loads((out / "tables/run.json").read_text())["config"]["seed"] == 77


def test_the_terminal_and_the_report_count_the_same_pairs(tmp_path, capsys):
    cohort = simulated_cohort(tmp_path, list("abcdef"), list("vwxyz"), n_resamples=99)
    out = make_tables({"cohorts": {"c": cohort}}, tmp_path / "out")
    tests = read_parquet(out / "tables/tests.parquet")
    tests["qvalue"], tests["holm_pvalue"] = ([0.01] * n + [1] * (15 - n) for n in (5, 4))
    write_parquet(tests, out / "tables/tests.parquet")
    print_results(out, out, print)
    assert "4 of 15 tests have Holm-adjusted p <= 0.05" in capsys.readouterr().out
    assert verdict.of_cohort(Run(out).cohorts["c"])[1][0].startswith("4 of 15 pairs")


def test_a_finished_run_computes_nothing_and_clears_what_a_crash_left(reference, finished):
    (locks := finished / ".snakemake" / "locks").mkdir(exist_ok=True)
    (locks / "0.output.lock").write_text("report.html\n")
    for folder in [finished / "work" / "read", *finished.glob("cohorts/*")]:
        (folder / ".0123456789ab.partial").touch()
    (users_own := finished / "draft.partial").touch()
    again = ract_run(reference.config, finished)
    assert jobs_done(again) == []
    assert "p = 0.005" in again.stdout
    assert list(finished.rglob("*.partial")) == [users_own]


def test_raising_replicates_computes_only_the_new_ones(reference, finished, tmp_path):
    settings, before = deepcopy(reference.settings), finished_files(finished)
    settings["cohorts"][COHORT]["power"]["replicates"] = 10
    result = ract_run(write_config(tmp_path / "more.yaml", **settings), finished, *TABLES_ONLY)
    new = [f"{COHORT}: estimate power, 7 to 10", f"{COHORT}: pool the replicates"]
    assert jobs_done(result) == [*new, "write the tables"]
    assert before.items() <= finished_files(finished).items()
    assert set(pd.read_parquet(finished / "tables/power.parquet")["replicates"]) == {10}
    assert result.stdout == ""  # the report in the folder is out of date

    # Every file of the first config is still there, and its tables must come back all the same.
    shutil.rmtree(finished / ".snakemake")
    again = ract_run(reference.config, finished, *TABLES_ONLY)
    assert jobs_done(again) == [new[1], "write the tables"]
    assert tables(finished) == tables(reference.out)


def test_changing_one_cohort_reruns_it_alone(reference, finished, tmp_path):
    settings = deepcopy(reference.settings)
    other = settings["cohorts"]["other"] = write_cohort(tmp_path / "other", seed=1)

    def rerun():
        config = write_config(tmp_path / "two.yaml", **settings)
        *jobs, last = jobs_done(ract_run(config, finished, *TABLES_ONLY))
        assert last == "write the tables"
        return [job.removeprefix("other: ") for job in jobs]

    everything = ["adjust the p-values", "find where the groups differ", "prepare", "read tables"]
    everything += ["summarise", "test"]
    assert rerun() == everything
    other["matrix"] = "correlation"
    assert rerun() == [job for job in everything if job != "read tables"]
    earlier = tables(finished)["tests.tsv"]
    write_cohort(tmp_path / "other", seed=2)
    assert rerun() == everything
    assert tables(finished)["tests.tsv"] != earlier
    assert tables(finished)["power.tsv"] == tables(reference.out)["power.tsv"]


def test_a_large_test_that_is_cut_into_jobs_gives_the_same_row(tmp_path):
    cohorts, rows = {"c": write_cohort(tmp_path) | {"n_resamples": 3999}}, {}
    for minutes in (1, 1e-9):
        config = write_config(tmp_path / "c.yaml", cohorts=cohorts, sharding={"minutes": minutes})
        ract_run(config, out := tmp_path / str(minutes), "--", "--until", "pool_tests")
        shards = len(list(out.glob("work/labellings/c/0/*.parquet")))
        rows[shards] = (out / "cohorts/c/tests.tsv").read_text()
    assert rows[0] == rows[max(rows)]
    assert max(rows) > 1
