"""Fork this host's jobs from one process that has done their imports, which saves each a second."""

import multiprocessing
import runpy
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from multiprocessing import connection, forkserver
from typing import Any

import psutil
from snakemake.script import PythonScript

_SHARED_IMPORTS = ["snakemake.iocontainers", "snakemake.logging", "ract_lib.pipeline.jobs.cohorts"]
_SHARED_IMPORTS += ["ract_lib.pipeline.jobs.experiments"]
# Starting a process also collects the others' exit codes, each of which can be read only once.
_lock = threading.Lock()


@contextmanager
def forked_jobs(wanted: bool) -> Iterator[None]:
    """Elsewhere than on Linux, system libraries do not survive a fork."""
    if wanted and sys.platform == "linux":
        with suppress(OSError):  # as when TMPDIR is too long for a socket's name
            forkserver.set_forkserver_preload(_SHARED_IMPORTS)
            forkserver.ensure_running()  # it imports while Snakemake plans
            PythonScript.execute_script = _execute  # type: ignore[method-assign]
    try:
        yield
    finally:
        # Waiting for it also makes its jobs' CPU time count as ours.
        for child in psutil.Process().children():
            with suppress(psutil.Error):
                if "multiprocessing.forkserver" in " ".join(child.cmdline()):
                    child.kill()
                    child.wait()


def _execute(script: Any, fname: str, edit: bool = False) -> None:
    if script.conda_env or script.container_img or script.env_modules:
        _in_new_interpreter(script, fname, edit)
        return
    job = multiprocessing.get_context("forkserver").Process(target=runpy.run_path, args=[fname])
    with _lock:
        job.start()
    connection.wait([job.sentinel])
    with _lock:
        job.join()
    if job.exitcode:
        raise subprocess.CalledProcessError(job.exitcode, fname)


_in_new_interpreter = PythonScript.execute_script
