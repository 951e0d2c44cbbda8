"""Run `ract` as a user does, on a small simulated study whose every name looks like code."""

import os
import re
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress

import numpy as np
import pandas as pd
import yaml

from ract_lib.bundle import ROOT, SNAKEFILE

COHORT = "=<b>lung</b> 'a' \"b\" ../{c} $(touch evaluated) `touch evaluated` \N{LUNGS}"
ODD_FOLDER = 'it\'s "odd" {x} %j $(touch evaluated); `touch evaluated` é'
RACT = [sys.executable, "-m", "ract_lib"]
# The report takes as long as all other jobs together.
TABLES_ONLY = ["--", "--omit-from", "write_report"]
TIMEOUT = 900


def write_cohort(folder, seed=0):
    """Settings for 20 + 20 simulated samples of five features, which differ in variance."""
    folder.mkdir(exist_ok=True)
    values = np.random.default_rng(seed).normal(size=(40, 5)) * np.repeat([[1], [3]], 20, axis=0)
    ids = pd.Index([f"s{n:02}" for n in range(40)], name="sample")
    pd.DataFrame(values, ids, list("vwxyz")).to_csv(folder / "features.csv")
    pd.DataFrame({"group": np.repeat(["A", "B"], 20)}, ids).to_csv(folder / "samples.csv")
    return {
        "features": {"path": str(folder / "features.csv")},
        "samples": {"path": str(folder / "samples.csv")},
        "group": {"column": "group"},
        "n_resamples": 199,
        "simulated": True,
    }


def simulation(replicates):
    size = {"n1": 10, "n2": 10, "p": 8, "n_resamples": 39}
    return {"scenario": "S1", "tau2": [1], "replicates": replicates, **size}


def write_config(path, **settings):
    path.write_text(yaml.safe_dump(settings, sort_keys=False), encoding="utf-8")
    return path


def run(command, cwd=None, status=0, env=None):
    done = subprocess.run(
        [*map(str, command)], cwd=cwd, env=env, capture_output=True, text=True, timeout=TIMEOUT
    )
    assert done.returncode == status, done.stdout + done.stderr
    assert "Traceback" not in done.stdout + done.stderr, done.stdout + done.stderr
    return done


def ract_run(config, out, *options, **how):
    return run([*RACT, "run", config, "--out", out, *options], **how)


def snakemake(config, out, *options, status=0, imports=ROOT):
    """Plain Snakemake in `out`, with its scripts run in its own process, which is much quicker."""
    out.mkdir(exist_ok=True)
    command = [sys.executable, ROOT / "tests/workflow/in_process.py", *options, "--cores", 1]
    command += ["--scheduler", "greedy", "--workflow-profile", "none", "--snakefile", SNAKEFILE]
    command += ["--configfile", config, "--config", "out=."]
    return run(command, out, status, os.environ | {"PYTHONPATH": str(imports)})


def rules_run(result):
    return sorted(re.findall(r"Finished jobid: \d+ \(Rule: (?!all|publish)(\w+)", result.stderr))


def pending(config, out, **how):
    """The rules that `--summary` says will run."""
    header, *rows = snakemake(config, out, "--summary", **how).stdout.splitlines()
    rows = [dict(zip(header.split("\t"), row.split("\t"), strict=True)) for row in rows]
    return {row["rule"] for row in rows if row["plan"] == "update pending"}


@contextmanager
def started(command):
    """A process in a group of its own, all of which is killed at the end."""
    with subprocess.Popen(
        [*map(str, command)],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    ) as process:
        try:
            yield process
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


def wait_until(condition, process=None, pause=0.02):
    deadline = time.monotonic() + TIMEOUT / 3
    while not condition():
        assert time.monotonic() < deadline, "timed out"
        assert process is None or process.poll() is None or condition(), process.stderr.read()
        time.sleep(pause)


def tables(out):
    found = {file.name: file.read_text() for file in (out / "tables").glob("*.tsv")}
    assert "tests.tsv" in found
    return found


def finished_files(out):
    """When each table as read, prepared cohort and shard was written."""
    patterns = ["work/read/*.parquet", "cohorts/*/prepared.parquet", "work/*/*/*.parquet"]
    files = (file for pattern in patterns for file in out.glob(pattern))
    return {str(file.relative_to(out)): file.stat().st_mtime_ns for file in files}


def jobs_done(result):
    return sorted(re.findall(r"^\[\d+/[\d?]+\] (?!after )(.*)", result.stderr, re.MULTILINE))
