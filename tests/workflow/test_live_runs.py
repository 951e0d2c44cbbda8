"""Signals, and a second run in a folder that is in use."""

import errno
import fcntl
import json
import os
import signal
import socket
import time
from contextlib import contextmanager, suppress

import psutil
import pytest

from ract_lib.cli.running.forking import CAN_FORK
from ract_lib.cluster.folder_lock import locked
from ract_lib.errors import InputError
from tests.workflow.helpers import RACT, ract_run, simulation, started, wait_until, write_config


@contextmanager
def long_run(folder):
    """Yield `ract` and its descendants, once its one endless job is at work."""
    settings = {"simulations": {"long": simulation(10**8)}, "sharding": {"size": 10**8}}
    config = write_config(folder / "config.yaml", **settings)
    with started([*RACT, "run", config, "--out", folder / "out"]) as process:
        wait_until(lambda: any(folder.glob("out/logs/simulate/*/*.log")), process)
        yield process, psutil.Process(process.pid).children(recursive=True)


def have_ended(processes):
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            if process.status() != psutil.STATUS_ZOMBIE:
                return False
    return True


@pytest.mark.parametrize(
    ("send", "number"), [(os.killpg, signal.SIGINT), (os.kill, signal.SIGTERM)]
)
def test_ctrl_c_and_sigterm_stop_every_job(tmp_path, send, number):
    with long_run(tmp_path) as (ract, children):
        send(ract.pid, number)
        _, said = ract.communicate(timeout=60)
        assert ract.returncode == 128 + number
        assert len(children) >= 2
        assert have_ended(children)
    assert said.splitlines()[-1].startswith("Stopped.")
    assert "Error" not in said


@pytest.mark.skipif(not CAN_FORK, reason="jobs are forked only on Linux")
def test_a_forked_job_that_is_killed_fails_the_run(tmp_path):
    with long_run(tmp_path) as (ract, children):
        children[-1].kill()
        _, said = ract.communicate(timeout=60)
        assert ract.returncode == 1
        assert have_ended(children)
    assert "simulate, 1 to 100,000,000: it ended without a message" in said


def test_a_second_run_is_refused_while_any_part_of_the_first_lives(tmp_path):
    out = tmp_path / "out"
    with long_run(tmp_path) as (ract, children):
        stored = (out / "config.resolved.yaml").read_text()
        for child in children:
            child.suspend()
        refusal = ract_run("examples", out, status=1).stderr
        assert f"another run is using this folder (process {ract.pid} " in refusal
        assert (out / "config.resolved.yaml").read_text() == stored

        ract.kill()
        ract.wait()
        with pytest.raises(InputError, match="another run"), locked(out):
            pass

        for child in children:
            child.resume()
        wait_until(lambda: have_ended(children))  # left alone, Snakemake stops its jobs and itself
        with locked(out):
            pass


def leave_note(out, host, process, age):
    (note := out / ".ract" / "owner.json").parent.mkdir(exist_ok=True)
    note.write_text(json.dumps({"host": host, "process": process}))
    os.utime(note, (time.time() - age,) * 2)


def test_another_hosts_run_holds_the_folder_until_its_heartbeat_stops(tmp_path):
    leave_note(tmp_path, "login2", 7, age=15)
    with pytest.raises(InputError, match=r"on login2.*free in 10\d s"), locked(tmp_path):
        pass
    leave_note(tmp_path, "login2", 7, age=130)
    with locked(tmp_path):
        assert "login2" not in (tmp_path / ".ract" / "owner.json").read_text()


def test_without_file_locks_the_owners_process_decides(tmp_path, monkeypatch):
    def unsupported(*_):
        raise OSError(errno.ENOSYS, "Function not implemented")

    monkeypatch.setattr(fcntl, "flock", unsupported)
    with locked(tmp_path), pytest.raises(InputError, match="another run"), locked(tmp_path):
        pass
    leave_note(tmp_path, socket.gethostname(), 2**22 + 1, age=0)  # above any process id
    with locked(tmp_path):
        assert str(os.getpid()) in (tmp_path / ".ract" / "owner.json").read_text()
