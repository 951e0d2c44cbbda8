"""One run: hold the folder, start Snakemake, and stop it when we are told to stop."""

import os
import signal
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import IO

from ract_lib.cli.running.invocation import RESOLVED_CONFIG, Options, store_config
from ract_lib.cluster.folder_lock import locked, remove_partial_files
from ract_lib.cluster.leftovers import Submissions
from ract_lib.config import Config
from ract_lib.pipeline.study import Study


def run(config: Config, options: Options) -> int:
    """Returns the exit status."""
    study = Study(config)  # to refuse what it can before anything is written
    study.check_simulations()
    for name in study.cohorts:
        study.files(name)
    out, submissions = options.out, Submissions(options.out)
    if options.only_lists:  # changes no result and takes no lock, so it can look at a live run
        with tempfile.TemporaryDirectory() as scratch:
            store_config(config, stored := Path(scratch, RESOLVED_CONFIG))
            return _snakemake(config, options, out if out.is_dir() else Path(scratch), stored)
    with locked(out) as lock:
        submissions.wait(_say)
        remove_partial_files(out)
        store_config(config, out / RESOLVED_CONFIG)
        workdir = options.workdir(config)
        if options.may_submit:
            submissions.begin(workdir.resolve())
        status = _snakemake(config, options, workdir, None, lock)
        if status == 0:
            submissions.end()
        elif status > 128:
            if options.may_submit:
                submissions.cancel()
            _say("Stopped. Finished jobs are kept, and the same command resumes.")
        else:
            _say(f"Finished jobs are kept. The whole log is {out / 'logs' / 'run.log'}")
    return status


def _snakemake(
    config: Config, options: Options, workdir: Path, stored: Path | None, lock: IO | None = None
) -> int:
    """0, 1, or 128 plus the signal that stopped us. One that is ignored, as by nohup, stays so.

    The lock is its standard input, which its jobs inherit: the folder is held while any lives.
    """
    theirs, ours = os.pipe()
    received: list[int] = []
    with os.fdopen(ours, "wb") as lifeline:

        def stop(number: int, _: object) -> None:
            received.append(number)
            lifeline.close()

        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            if number != signal.SIGHUP or signal.getsignal(number) is not signal.SIG_IGN:
                signal.signal(number, stop)
        command, environment = options.command(config, workdir, stored, theirs)
        status = subprocess.call(
            command,
            cwd=workdir,
            env=environment,
            stdin=lock or subprocess.DEVNULL,
            pass_fds=[theirs],
        )
    if status < 0 and not received:
        _say("Error: Snakemake was killed")
    return 128 + received[0] if received else int(status != 0)


def _say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)
