"""The cluster-generic profile's commands, against stand-ins that answer as each scheduler does."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

import pytest

from ract_lib.bundle import IMPORT_ROOT
from ract_lib.cluster import batch
from ract_lib.cluster.schedulers import SCHEDULERS, local_scheduler, slurm_status_command
from ract_lib.experiments.base import Cost
from ract_lib.stages import schedulers as released_schedulers

# The programs on the host, the answer to a submission, a listing, and what must be asked for.
CLUSTERS = {
    "slurm": (
        ["sbatch", "squeue", "qsub"],
        "41;main",
        "41\n7",
        "-c 2 --mem=900 -t 75 -A lab -p short",
    ),
    "lsf": (
        ["bsub", "bjobs"],
        "Job <41> is submitted to queue <short>.",
        "JOBID USER STAT QUEUE\n41    me   PEND short",
        "-n 2 -W 1:15 -M 900MB -R span[hosts=1] rusage[mem=900MB] -P lab -q short",
    ),
    "sge": (
        ["qsub", "qstat", "qconf"],
        "41",
        "job-ID prior name user state\n-----\n   41 0.5 ract me qw 1/1\n   42 0.5 ract me Eqw 1/1",
        "-l h_rt=1:15:00,mem_free=450M -pe smp 2 -A lab -q short",
    ),
    "pbs": (
        ["qsub", "qstat"],
        "41.server.example",
        "Job ID Username S Time\n41.server.exam me 900mb 01:15 R 00:01\n42.server me 01:15 C 00:02",
        "-l nodes=1:ppn=2,mem=900mb,walltime=1:15:00 -A lab -q short",
    ),
}


def submit(program, kind, body="true"):
    (submitter, lister, *others), answer, listing, _ = CLUSTERS[kind]
    for name in others:
        program(name)
    program(submitter, f'echo "$@" > asked; cat > submitted; echo "{answer}"')
    program(lister, f'echo "{listing}"')
    resources = {"mem_mb": 900, "runtime": 75, "account": "lab", "partition": "short"}
    properties = json.dumps({"rule": "power", "threads": 2, "resources": resources})
    Path("job.sh").write_text(f"#!/bin/sh\n# properties = {properties}\n{body}\n")
    return batch.submit(Path("job.sh"))


def command(module, *arguments):
    """The exit status and the standard output, which is all that Snakemake reads."""
    done = subprocess.run(
        [sys.executable, "-m", module, *arguments],
        env=os.environ | {"PYTHONPATH": str(IMPORT_ROOT)},
        stdout=subprocess.PIPE,
        text=True,
        timeout=60,
    )
    return done.returncode, done.stdout


@pytest.mark.parametrize("kind", CLUSTERS)
def test_a_job_is_submitted_with_its_resources_and_found_in_the_queue(program, kind):
    assert submit(program, kind) == "41"
    assert local_scheduler() is SCHEDULERS[kind]
    assert CLUSTERS[kind][3] in Path("asked").read_text()
    assert "42" not in local_scheduler().queued()
    assert batch.status("41") == "running"
    assert batch.unfinished(Path.cwd()) == ["41"]


@pytest.mark.parametrize(("body", "status"), [("exit 0", "success"), ("exit 1", "failed")])
def test_the_exit_status_needs_no_accounting(program, body, status):
    job = submit(program, "pbs", body)
    subprocess.run(["/bin/sh", Path("submitted").absolute()], cwd=os.sep, check=True)
    assert batch.status(job) == status
    assert batch.unfinished(Path.cwd()) == []


def test_a_killed_job_fails_but_a_silent_scheduler_fails_none(program, monkeypatch):
    job = submit(program, "sge")
    for listing, in_the_end in (("exit 1", "running"), ("", "failed")):
        program("qstat", listing)
        assert batch.status(job) == "running"
        later = time.time() + 100
        monkeypatch.setattr(time, "time", lambda now=later: now)
        assert batch.status(job) == in_the_end


def test_a_refusal_is_passed_on(program):
    submit(program, "pbs")
    program("qsub", "echo 'Unknown queue' >&2; exit 1")
    refusal = "qsub failed. The error message was 'Unknown queue'.\n"
    assert command("ract_lib.cluster.batch", "submit", "job.sh") == (1, refusal)


def test_copies_of_the_released_profiles_still_work(program):
    submit(program, "pbs")
    program("qdel", 'echo "$@" > cancelled')
    assert command("ract_lib.stages.batch", "submit", "job.sh") == (0, "41\n")
    assert command("ract_lib.stages.batch", "status", "41") == (0, "running\n")
    assert command("ract_lib.stages.batch", "cancel", "41", "7") == (0, "")
    assert Path("cancelled").read_text() == "41 7\n"
    assert released_schedulers.slurm_status_command() == "squeue"


@pytest.mark.parametrize(("sacct", "chosen"), [("exit 0", "sacct"), ("exit 1", "squeue")])
def test_sacct_is_used_only_where_it_answers(program, sacct, chosen):
    program("sacct", sacct)
    assert slurm_status_command() == chosen


def test_resources_double_with_each_retry():
    cost = Cost(seconds=150, megabytes=300)
    assert [cost.mem_mb(attempt) for attempt in (1, 2, 3)] == [1000, 2000, 4000]
    assert [cost.runtime(attempt) for attempt in (1, 2, 3)] == [20, 40, 80]
