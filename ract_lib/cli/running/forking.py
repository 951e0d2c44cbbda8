"""Fork this host's jobs from one process that has done their imports, which saves each a second."""

import gc
import os
import runpy
import signal
import socket
import subprocess
import sys
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from typing import Any

from ract_lib.stats.kernel import single_threaded_blas

CAN_FORK = sys.platform == "linux"  # elsewhere, system libraries do not survive it
_IMPORTS = [
    *("snakemake.io", "snakemake.iocontainers", "snakemake.logging"),
    *("formulaic", "scipy.special", "pyarrow.pandas_compat", "ract_lib.pipeline.tables.summary"),
    *(f"ract_lib.pipeline.jobs.{name}" for name in ("cohorts", "experiments", "report")),
]
_SUCCEEDED = b"0"


def fork(work: Callable[..., int | None], *arguments: Any) -> int:
    """Return the id of a process that does this work, and exits with the status that it returns."""
    print(end="", flush=True)  # or both would write what is buffered
    if process := os.fork():
        return process
    status = 1
    try:
        status = work(*arguments) or 0
    except Exception:
        traceback.print_exc()
    finally:
        with suppress(Exception):
            print(end="", flush=True)
        os._exit(status)  # never into the caller's code


@contextmanager
def forked_jobs() -> Iterator[None]:
    """Enter before any thread starts. The server imports while Snakemake loads and plans."""
    requests, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
    server = fork(_serve, theirs, requests)
    theirs.close()
    from snakemake.script import PythonScript

    def execute(script: Any, fname: str, edit: bool = False) -> None:
        if script.conda_env or script.container_img or script.env_modules:
            in_new_interpreter(script, fname, edit)
        elif not _has_run(fname, requests):
            raise subprocess.CalledProcessError(1, fname)

    in_new_interpreter = PythonScript.execute_script
    PythonScript.execute_script = execute  # type: ignore[method-assign, assignment]
    try:
        yield
    finally:
        os.kill(server, signal.SIGKILL)
        os.waitpid(server, 0)  # which makes its jobs' CPU time count as ours


def _has_run(script: str, requests: socket.socket) -> bool:
    """A job that fails or is killed closes its pipe without a word."""
    ours, theirs = os.pipe()
    with os.fdopen(ours, "rb") as answer:
        with os.fdopen(theirs, "wb"):
            socket.send_fds(requests, [os.fsencode(script)], [theirs, 2])
        return answer.read() == _SUCCEEDED


def _serve(requests: socket.socket, other_end: socket.socket) -> None:
    other_end.close()
    os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
    for name in _IMPORTS:
        with suppress(Exception):  # the job that needs it will say so
            import_module(name)
    with single_threaded_blas():  # which searches for the libraries only once
        pass
    gc.freeze()
    gc.enable()
    signal.signal(signal.SIGCHLD, _collect_jobs)
    while (request := socket.recv_fds(requests, 4096, 2))[0]:
        script, files, *_ = request
        with suppress(OSError):  # out of memory or of processes, so this job fails
            fork(_run, os.fsdecode(script), *files)
        for file in files:
            os.close(file)


def _collect_jobs(*_: object) -> None:
    with suppress(ChildProcessError):
        while os.waitpid(-1, os.WNOHANG)[0]:
            pass


def _run(script: str, answer: int, errors: int) -> None:
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    signal.signal(signal.SIGINT, signal.default_int_handler)
    os.dup2(errors, 2)
    runpy.run_path(script)
    os.write(answer, _SUCCEEDED)
