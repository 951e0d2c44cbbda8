"""The installed Slurm plugin, once mended, against stand-ins for sacct and squeue."""

import asyncio
import sys
from importlib import import_module
from types import SimpleNamespace
from unittest.mock import MagicMock

import pytest

from ract_lib.cluster import slurm

PLUGIN, JOBSTEP = "snakemake_executor_plugin_slurm", "snakemake_executor_plugin_slurm_jobstep"
SILENT = "exit 1"
mend_anew = slurm.mend_slurm_plugin.__wrapped__


@pytest.fixture
def poll(program, monkeypatch):
    """What becomes of job 41 in one poll, a given number of seconds after the last."""
    program("scontrol", "echo 'MinJobAge = 300 sec'")
    monkeypatch.delitem(sys.modules, PLUGIN, raising=False)
    monkeypatch.delitem(sys.modules, JOBSTEP, raising=False)
    plugin = import_module(PLUGIN)
    mend_anew()
    job = SimpleNamespace(external_jobid="41", aux={})
    clock = SimpleNamespace(now=0)
    monkeypatch.setattr(slurm, "monotonic", lambda: clock.now)

    def poll(command, sacct=SILENT, squeue=SILENT, after=0, clusters=()):
        program("sacct", sacct)
        program("squeue", squeue)
        clock.now += after
        executor = MagicMock(run_uuid="run", next_seconds_between_status_checks=10)
        executor.get_status_command.return_value = command
        executor.status_rate_limiter = asyncio.Lock()
        executor.workflow.executor_settings = plugin.ExecutorSettings(keep_successful_logs=True)
        executor._submitted_job_clusters = set(clusters)
        executor._status_query_calls = executor._status_query_total_seconds = 0
        executor._status_query_min_seconds = executor._status_query_max_seconds = 0

        async def still_active():
            return [each async for each in plugin.Executor.check_active_jobs(executor, [job])]

        outcomes = ["waited for" for _ in asyncio.run(still_active())]
        outcomes += ["succeeded" for _ in executor.report_job_success.mock_calls]
        outcomes += [call.kwargs["msg"] for call in executor.report_job_error.mock_calls]
        (outcome,) = outcomes
        return outcome

    yield poll
    del sys.modules[PLUGIN]


@pytest.mark.parametrize("command", ["sacct", "squeue"])
def test_a_job_outlasts_an_outage_of_any_length(poll, command):
    assert poll(command) == poll(command, after=3600) == "waited for"
    assert poll(command, **{command: "echo '41|COMPLETED'"}) == "succeeded"


def test_squeue_stands_in_for_sacct(poll):
    assert poll("sacct", squeue="echo '41|COMPLETED'") == "succeeded"


def test_a_job_that_another_user_cancelled_has_failed(poll):
    assert "status is: 'CANCELLED'" in poll("sacct", sacct="echo '41|CANCELLED by 1000'")


@pytest.mark.parametrize("command", ["sacct", "squeue"])
def test_a_job_fails_once_squeue_has_not_listed_it_for_a_minute(poll, command):
    assert poll(command, squeue="") == "waited for"
    assert poll(command, squeue="echo '41|RUNNING'", after=100) == "waited for"
    assert poll(command, squeue="", after=100) == "waited for"
    assert poll(command, squeue="", after=50) == "waited for"
    assert "no longer known to squeue" in poll(command, squeue="", after=50)


@pytest.mark.parametrize("how", [{"sacct": ""}, {"squeue": "", "clusters": ["other"]}])
def test_a_job_that_may_yet_be_listed_is_not_given_up(poll, how):
    assert poll("sacct", **how) == poll("sacct", after=3600, **how) == "waited for"


def test_a_plugin_that_has_changed_is_left_alone(monkeypatch):
    executor = SimpleNamespace(check_active_jobs=None)
    changed = {"query_job_status": lambda jobs: {}, "query_job_status_squeue": None}
    plugin = SimpleNamespace(Executor=executor, **changed)
    monkeypatch.setitem(sys.modules, PLUGIN, plugin)
    monkeypatch.delitem(sys.modules, JOBSTEP, raising=False)
    mend_anew()
    assert vars(plugin) == {"Executor": SimpleNamespace(check_active_jobs=None), **changed}
    assert JOBSTEP not in sys.modules
