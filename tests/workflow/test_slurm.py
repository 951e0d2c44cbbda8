"""The Slurm profile, on a real Slurm that has no accounting."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest

from tests.workflow.helpers import (
    ODD_FOLDER,
    RACT,
    TIMEOUT,
    finished_files,
    run,
    started,
    tables,
    wait_until,
)

PROGRAMS = ("slurmctld", "slurmd", "sbatch", "munged", "ip", "unshare", "nsenter")


@pytest.fixture
def on_cluster(tmp_path):
    """The start of a command that runs on the cluster's submitting host."""
    give_up = pytest.fail if os.environ.get("RACT_REQUIRE_SLURM") else pytest.skip
    if absent := [name for name in PROGRAMS if not shutil.which(name)]:
        give_up(f"Slurm cannot be started: {', '.join(absent)} not installed")
    (state := tmp_path / "slurm").mkdir()
    command = ["bash", Path(__file__).with_name("slurm.sh"), state, str(TIMEOUT // 2)]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, text=True, **pipes) as slurm:
        if slurm.stdout.readline() != "ready\n":
            give_up(f"Slurm cannot be started: {slurm.stderr.read().strip()}")
        pid = f"--pid=/proc/{slurm.pid}/ns/pid_for_children"
        yield ["nsenter", f"--target={slurm.pid}", "--net", "--mount", "--uts", pid, "--wd"]


def test_a_run_survives_its_own_death_and_equals_a_local_one(on_cluster, reference, tmp_path):
    def queue(*options):
        return run([*on_cluster, "squeue", "--noheader", *options]).stdout.splitlines()

    out = tmp_path / ODD_FOLDER
    command = [*on_cluster, *RACT, "run", reference.config, "--out", out, "--profile", "slurm"]
    command += ["--", "--slurm-init-seconds-before-status-checks", 1]

    run([*on_cluster, "scontrol", "update", "PartitionName=main", "State=DOWN"])
    with started(command) as killed:
        wait_until(lambda: len(queue()) == 2, killed, pause=0.3)
    with started(command) as resumed:
        assert resumed.stderr.readline().startswith("Waiting for an earlier run's jobs")
        assert not finished_files(out)
        run([*on_cluster, "scontrol", "update", "PartitionName=main", "State=UP"])
        printed, said = resumed.communicate(timeout=TIMEOUT)

    assert resumed.returncode == 0, said + (out / "logs" / "run.log").read_text()
    assert tables(out) == tables(reference.out)
    assert "p = 0.005" in printed
    assert "size 500" in said  # a warning from a job on the node
    # The two jobs of the killed run were not submitted again.
    assert queue("--states=all", "--format=%T %C") == ["COMPLETED 1"] * 8
    cache = Path(os.environ["RACT_CACHE_DIR"])
    assert not [*tmp_path.rglob("evaluated"), *cache.rglob("evaluated")]
