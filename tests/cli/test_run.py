"""How `ract run` takes its arguments and reports trouble. tests/workflow has the whole runs."""

import json
import logging
import os
import pty
import re
import subprocess
import sys
from contextlib import suppress
from time import monotonic
from types import SimpleNamespace

import pytest
from rich.progress import Progress
from typer.testing import CliRunner

from ract_lib.bundle import CONFIGS
from ract_lib.cli import app
from ract_lib.cli.running.invocation import split_overrides, store_config
from ract_lib.cli.running.logger import Job, Run
from ract_lib.cli.running.remaining import seconds_left
from ract_lib.config import load_config
from ract_lib.errors import InputError
from ract_lib.pipeline.jobs.log import job_log, logger
from tests.workflow.helpers import RACT, ract_run, run, write_cohort, write_config

JOB = {"jobid": 1, "log": ["absent.log"], "output": [], "wildcards": {}, "local": True}


def test_help_loads_nothing_slow():
    imports = run([sys.executable, "-X", "importtime", *RACT[1:], "run", "--help"]).stderr
    loaded = {line.rpartition("|")[2].strip() for line in imports.splitlines()}
    assert "typer" in loaded
    assert loaded.isdisjoint({"snakemake", "matplotlib", "numpy", "ract_lib.config"})


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["absent.yaml"], "absent.yaml: cannot read the config"),
        (["lost.yaml"], "'lung': .*gone.csv"),
        (["--part", "dti_fx"], "did you mean 'dti_fa'"),
        (["--part", "simulations"], "has nothing under simulations"),
        (["paper", "calibration"], "give one config"),
        (["--out", "lost.yaml"], "must be a folder"),
        (["--", "--configfile", "lost.yaml"], "sets Snakemake's config file"),
        (["--profile", "slurm"], "no sbatch"),
        (["--profile", "cluster-generic"], "no sbatch, bsub or qsub"),
    ],
)
def test_mistakes_are_refused_before_anything_is_written(tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", "")
    cohort = {"features": {"path": "gone.csv"}, "group": {"column": "group"}}
    write_config(tmp_path / "lost.yaml", cohorts={"lung": cohort})
    with pytest.raises(InputError, match=message):
        CliRunner().invoke(app, ["run", *arguments], catch_exceptions=False)
    assert [file.name for file in tmp_path.iterdir()] == ["lost.yaml"]


@pytest.mark.parametrize("name", CONFIGS)
@pytest.mark.parametrize("quick", [False, True])
def test_a_stored_config_means_the_same_from_any_folder(tmp_path, name, quick):
    config = load_config(name, {"quick": quick, "alpha": 1e-5})
    store_config(config, tmp_path / "stored.yaml")
    assert load_config(tmp_path / "stored.yaml") == config


def test_snakemakes_config_option_is_taken_out_of_the_rest():
    found = split_overrides(
        ["-k", "--config", "seed=2", "only=[a]", "--until", "x", "-C", "alpha=0.1"]
    )
    assert found == ({"seed": 2, "only": ["a"], "alpha": 0.1}, ["-k", "--until", "x"])


def test_a_setting_needs_its_value():
    with pytest.raises(InputError, match="name=value"):
        split_overrides(["--config", "seed"])


def test_an_option_that_snakemake_lacks_is_one_line(tmp_path):
    (error,) = run([*RACT, "run", "-n", "--", "--wrong"], tmp_path, status=1).stderr.splitlines()
    assert error == "Error: unrecognized arguments: --wrong"


def test_a_dry_run_lists_the_jobs_and_writes_nothing(tmp_path):
    listing = run([*RACT, "run", "--dry-run", "--part", "dti_fa"], tmp_path).stdout
    assert "1  read tables" in listing
    assert re.search(r"about \d+ (second|minute)s of CPU time, and \d\.\d GB", listing)
    assert list(tmp_path.iterdir()) == []


def test_a_failed_job_gives_its_own_line_on_a_terminal(tmp_path):
    config = write_config(tmp_path / "config.yaml", cohorts={"[red]": write_cohort(tmp_path)})
    with (tmp_path / "samples.csv").open("a") as sheet:
        sheet.write("s07,B\n")
    screen, terminal = pty.openpty()
    command = [*RACT, "run", config, "--out", tmp_path / "out"]
    with subprocess.Popen(command, stderr=terminal, env=os.environ | {"TERM": "xterm"}) as ract:
        os.close(terminal)
        shown = b""
        with suppress(OSError):  # how Linux ends a terminal's output
            while more := os.read(screen, 4096):
                shown += more
    os.close(screen)
    assert ract.returncode == 1
    assert b"Planning" in shown
    assert shown.count(b"Error") == 1
    assert f"Error: '[red]': {tmp_path / 'samples.csv'}".encode() in shown
    assert not any(noise in shown for noise in (b"Traceback", b"rule", b"CalledProcessError"))


def test_a_mistake_found_while_planning_is_one_line(tmp_path):
    (sets := tmp_path / "sets.gmt").write_text("one\t\tv\tw\ntwo\t\tx\ty\n")
    scan = {"gene_set": {"path": str(sets), "min_size": 2}, "power": {"sizes": [5]}}
    config = write_config(tmp_path / "config.yaml", cohorts={"c": write_cohort(tmp_path) | scan})
    *_, error, advice = ract_run(config, tmp_path / "out", status=1).stderr.splitlines()
    assert error.startswith("Error: 'c': it scans many gene sets")
    assert advice.endswith("run.log")


def test_a_fault_is_one_line_with_its_traceback_in_the_log(tmp_path, monkeypatch):
    monkeypatch.setattr(logging, "raiseExceptions", True)
    monkeypatch.setattr(logger, "level", logger.level)
    with pytest.raises(SystemExit), job_log(log := str(tmp_path / "job.log"), "lung"):
        logger.info("at work", extra={"count": (40, 200)})
        print("GDC: downloading 3 files", file=sys.stderr)
        raise KeyError("k")
    job = Job("download", tmp_path / "job.log", 0, 0)
    fault = f"Error: 'lung': this is a fault in RACT (KeyError('k')); {log} has the details"
    assert list(job.news()) == ["GDC: downloading 3 files", fault]
    assert job.count == [40, 200]
    assert "Traceback" in job.log.read_text()
    assert all(map(json.loads, job.log.read_text().splitlines()))


@pytest.fixture
def shown():
    """A run with one job under way, whose terminal keeps what it is told."""
    said = []
    terminal = SimpleNamespace(
        bars=Progress(), has_bars=False, last_line=monotonic(), say=said.append
    )
    progress = Run(terminal)
    progress.take({"event": "run_info", "stats": {"prepare": 9, "total": 9}})
    progress.take({"event": "job_info", "rule_name": "prepare", "rule_msg": "lung: prepare", **JOB})
    with progress.lock:  # keeps its own thread from speaking
        yield SimpleNamespace(run=progress, said=said, terminal=terminal)
        terminal.has_bars = True


@pytest.mark.parametrize(
    ("said", "cause"),
    [
        ("SLURM status is: 'TIMEOUT'. For further error details see", "status is: 'TIMEOUT'."),
        ("The error message was 'No account'.\n  sbatch call:\n sbatch", "was 'No account'."),
        ("Job submission failed: account x is invalid. Available:\nlab", "Available: lab"),
        ("", "may have been killed"),
    ],
)
def test_a_job_that_dies_in_silence_gets_the_schedulers_word(tmp_path, shown, said, cause):
    shown.run.take({"event": "job_error", "rule_msg": said, **JOB})
    shown.run.explain_failure(tmp_path)
    (line,) = shown.said
    assert line.startswith("Error: lung: prepare: ")
    assert line.endswith(cause)


def test_a_long_silence_brings_a_sign_of_life(shown):
    shown.run.show()
    assert shown.said == []
    assert shown.terminal.bars.tasks[0].description == "0 of ? jobs"
    shown.terminal.last_line -= 60
    shown.run.show()
    assert shown.said == ["[0/?] after 0:00:00, waiting for lung: prepare"]


def test_the_time_left_follows_each_kinds_own_pace():
    files = ["power/a/0-1", "power/a/1-9", "simulations/b/0-5", "simulations/c/0-5"]
    expected = dict(zip(files, [100, 900, 200, 200], strict=True))
    assert seconds_left(expected, {files[0]: (0.1, 5)}) == 0
    progress = {files[0]: (1, 50), files[1]: (1 / 3, 150)}
    assert seconds_left(expected, progress) == pytest.approx(300 + 200)
    assert seconds_left(expected, progress | {files[2]: (1, 20)}) == pytest.approx(300 + 20)
