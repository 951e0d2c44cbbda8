"""The cluster profiles, on a real Slurm with and without accounting."""

import os
import shlex
import shutil
import subprocess
import time
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import pytest

from tests.workflow.helpers import (
    ODD_FOLDER,
    RACT,
    TABLES_ONLY,
    TIMEOUT,
    run,
    simulation,
    started,
    tables,
    wait_until,
    write_config,
)

PROGRAMS = ("slurmctld", "slurmd", "sbatch", "munged", "ip", "unshare", "nsenter")
ACCOUNTING_PROGRAMS = ("slurmdbd", "mariadbd", "mariadb-admin")
POLL_SOON = ("--slurm-init-seconds-before-status-checks", 1)
SECONDS_FOR_A_RUN = TIMEOUT // 3


@dataclass
class Cluster:
    login: list[str]  # the start of a command that runs on the submitting host

    def ask(self, *command):
        return run([*self.login, *command]).stdout.splitlines()

    def queue(self, *options):
        return self.ask("squeue", "--noheader", "--partition=main", *options)

    def set_partition(self, state):
        self.ask("scontrol", "update", "PartitionName=main", f"State={state}")


@contextmanager
def slurm(state, accounting):
    """With accounting it also keeps its config where only SLURM_CONF finds it."""
    give_up = pytest.fail if os.environ.get("RACT_REQUIRE_SLURM") else pytest.skip
    needed = PROGRAMS + ACCOUNTING_PROGRAMS * accounting
    if absent := [name for name in needed if not shutil.which(name)]:
        give_up(f"Slurm cannot be started: {', '.join(absent)} not installed")
    env = ["env", *(f"--unset={name}" for name in os.environ if name.startswith("SLURM_"))]
    command = ["bash", Path(__file__).with_name("slurm.sh"), state, str(TIMEOUT // 2)]
    if accounting:
        env.append(f"SLURM_CONF={state}/slurm.conf")
        command.append("accounting")
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([*env, *command], text=True, **pipes) as daemons:
        if daemons.stdout.readline() != "ready\n":
            give_up(f"Slurm cannot be started: {daemons.stderr.read().strip()}")
        pid = f"--pid=/proc/{daemons.pid}/ns/pid_for_children"
        namespaces = [f"--target={daemons.pid}", "--net", "--mount", "--uts", pid]
        yield Cluster(["nsenter", *namespaces, "--wd", *env])


@pytest.fixture
def plain(tmp_path_factory):
    with slurm(tmp_path_factory.mktemp("slurm"), accounting=False) as cluster:
        yield cluster


@pytest.fixture
def accounted(tmp_path_factory):
    with slurm(tmp_path_factory.mktemp("slurm"), accounting=True) as cluster:
        yield cluster


def tiny_run(folder, profile, *options):
    config = write_config(folder / "config.yaml", simulations={"tiny": simulation(replicates=2)})
    command = [*RACT, "run", config, "--out", folder / "out", "--profile", profile]
    return [*command, *TABLES_ONLY, *options]


class Outage:
    """Makes sacct and squeue fail for the commands that start with `prefix`."""

    def __init__(self, folder):
        folder.mkdir()
        self.prefix = ["env", f"PATH={folder}{os.pathsep}{os.environ['PATH']}"]
        self._refused = folder / "refused"
        refused = shlex.quote(str(self._refused))
        for name in ("sacct", "squeue"):
            (folder / name).write_text(
                f'#!/bin/sh\n[ -e {refused} ] || exec {shutil.which(name)} "$@"\n'
                f'echo "$@" >> {refused}\nexit 1\n'
            )
            (folder / name).chmod(0o755)

    def last_for_one_poll(self, process):
        self._refused.touch()
        wait_until(lambda: "--name" in self._refused.read_text(), process, pause=0.3)
        time.sleep(2)  # the plugin tries five times in a row
        self._refused.unlink()


def test_a_run_survives_its_own_death_and_equals_a_local_one(plain, reference, tmp_path):
    out = tmp_path / ODD_FOLDER
    command = [*plain.login, *RACT, "run", reference.config, "--out", out, "--profile", "slurm"]
    # The pause grows by 10 s after each poll that finds nothing new, so a shorter one is slower.
    command += ["--", "--slurm-init-seconds-before-status-checks", 6]

    plain.set_partition("DOWN")
    with started(command) as killed:
        wait_until(plain.queue, killed, pause=0.3)
    with started(command) as resumed:
        assert resumed.stderr.readline().startswith("Waiting for an earlier run's jobs")
        plain.set_partition("UP")
        printed, said = resumed.communicate(timeout=TIMEOUT)

    assert resumed.returncode == 0, said
    assert tables(out) == tables(reference.out)
    assert "p = 0.005" in printed
    assert "size 500" in said  # a warning from a job on the node
    assert set(plain.queue("--states=all", "--format=%T %C")) == {"COMPLETED 1"}
    rules_and_wildcards = plain.queue("--states=all", "--format=%k")
    assert len(set(rules_and_wildcards)) == len(rules_and_wildcards), "a job ran twice"
    assert not [job for job in rules_and_wildcards if "publish" in job or "pool" in job]
    cache = Path(os.environ["RACT_CACHE_DIR"])
    assert not [*tmp_path.rglob("evaluated"), *cache.rglob("evaluated")]


def test_a_run_in_an_allocation_survives_an_outage_and_a_cancelled_job(accounted, tmp_path):
    outage = Outage(tmp_path / "bin")
    allocation = ["salloc", "--partition=long", "--mem=500", *outage.prefix]

    accounted.set_partition("DOWN")
    with started([*accounted.login, *allocation, *tiny_run(tmp_path, "slurm", *POLL_SOON)]) as ract:
        wait_until(accounted.queue, ract, pause=0.3)
        outage.last_for_one_poll(ract)
        cancelled = accounted.queue("--format=%i")[0]
        accounted.ask("scancel", cancelled)
        accounted.set_partition("UP")
        _, said = ract.communicate(timeout=SECONDS_FOR_A_RUN)

    assert ract.returncode == 0, said
    assert "tiny" in "".join(tables(tmp_path / "out").values())
    states = accounted.ask("sacct", "-XnP", "--partition=main", "--format=State")
    assert [state for state in states if state != "COMPLETED"] == ["CANCELLED by 0"]


@pytest.mark.parametrize(
    ("profile", "resource", "refusal"),
    [
        ("slurm", "slurm_account=nowhere", "account nowhere appears to be invalid"),
        ("slurm", "slurm_partition=nowhere", "Invalid partition name specified"),
        ("cluster-generic", "account=nowhere", "Invalid account or account/partition"),
    ],
)
def test_a_refused_submission_is_explained(accounted, tmp_path, profile, resource, refusal):
    command = tiny_run(tmp_path, profile, "--default-resources", resource)
    command += POLL_SOON if profile == "slurm" else ("--seconds-between-status-checks", 1)
    said = run([*accounted.login, *command], status=1).stderr
    assert refusal in said
    assert "memory" not in said
