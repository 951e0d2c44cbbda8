"""Repairs to Snakemake's Slurm plugins: the executor as of 2.8.0, and jobstep as of 0.6.1."""

import os
import subprocess
import sys
from collections.abc import AsyncIterator
from contextlib import suppress
from functools import cache
from inspect import signature
from time import monotonic
from types import SimpleNamespace
from typing import Any

_SECONDS_UNTIL_FORGOTTEN = 60  # some sites serve squeue from a cache
_FORGOTTEN = "SLURM-job '{}' is no longer known to squeue, SLURM status is: 'FORGOTTEN'. "


@cache
def mend_slurm_plugin() -> None:
    """Call from a Snakefile, by when Snakemake has imported its executors."""
    plugin = sys.modules.get("snakemake_executor_plugin_slurm")
    with suppress(AttributeError):  # it is absent, or has changed
        _follow_jobs_to_their_end(plugin)
    with suppress(AttributeError):
        _keep_config(plugin, sys.modules.get("snakemake_executor_plugin_slurm_jobstep"))


def _follow_jobs_to_their_end(plugin: Any) -> None:
    query, check = plugin.query_job_status, plugin.Executor.check_active_jobs
    squeue_for = plugin.query_job_status_squeue
    if list(signature(query).parameters) != ["command", "logger"]:
        return
    listed: dict[str, str] | None = None  # the last answer, if it was squeue's

    async def query_job_status(command: str, logger: Any) -> tuple[dict[str, str], float]:
        nonlocal listed
        states = listed = None
        if command.startswith("sacct"):
            states, seconds = await query(command, logger)
        if states is None:
            # The flags add hidden partitions, and a line for each waiting task of an array.
            listed, seconds = await query(f"{squeue_for(command.split()[-1])} -a -r", logger)
            states = listed or {}  # given None, the plugin would drop all its jobs
        # sacct says "CANCELLED by 1000", which the plugin takes for a running job.
        return {job: state.partition(" ")[0] for job, state in states.items()}, seconds or 0.0

    async def check_active_jobs(executor: Any, active_jobs: list[Any]) -> AsyncIterator[Any]:
        async for job in check(executor, active_jobs):
            is_elsewhere = getattr(executor, "_submitted_job_clusters", None)  # than squeue looks
            if listed is None or job.external_jobid in listed or is_elsewhere:
                job.aux.pop("missed", None)
            elif monotonic() - job.aux.setdefault("missed", monotonic()) > _SECONDS_UNTIL_FORGOTTEN:
                # It may have been killed while writing, so its files prove nothing.
                executor.report_job_error(job, msg=_FORGOTTEN.format(job.external_jobid))
                continue
            yield job

    plugin.query_job_status, plugin.Executor.check_active_jobs = query_job_status, check_active_jobs


def _keep_config(plugin: Any, jobstep: Any) -> None:
    """Both plugins drop SLURM_CONF and SLURM_CONF_SERVER, which tell where the cluster is."""
    kept = {name: value for name, value in os.environ.items() if name.startswith("SLURM_CONF")}

    def popen(args: Any, env: dict[str, str] | None = None, **options: Any) -> Any:
        return subprocess.Popen(args, env=env and env | kept, **options)

    def delete_slurm_environment() -> None:
        delete()
        os.environ.update(kept)

    delete = plugin.delete_slurm_environment
    plugin.delete_slurm_environment = delete_slurm_environment
    jobstep.subprocess = SimpleNamespace(**vars(jobstep.subprocess) | {"Popen": popen})
