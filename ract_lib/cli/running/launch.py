"""One run: hold the folder, start Snakemake, and stop it when we are told to stop."""

import atexit
import os
import signal
import sys
import tempfile
from pathlib import Path
from typing import IO

from ract_lib.cli.running import driver
from ract_lib.cli.running.forking import CAN_FORK, fork
from ract_lib.cli.running.invocation import RESOLVED_CONFIG, Options, enter, store_config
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

        stopping = [signal.SIGINT, signal.SIGTERM]
        stopping += [signal.SIGHUP] * (signal.getsignal(signal.SIGHUP) is not signal.SIG_IGN)
        for number in stopping:
            signal.signal(number, stop)
        python, arguments = options.command(config, workdir, stored, theirs)

        def become_driver() -> int:
            lifeline.close()
            for number in stopping:
                signal.signal(number, signal.SIG_DFL)
            os.dup2(lock.fileno() if lock else os.open(os.devnull, os.O_RDONLY), 0)
            enter(workdir, python)
            if not CAN_FORK or python != Path(sys.executable):
                os.set_inheritable(theirs, True)
                os.execv(python, [str(python), "-m", driver.__name__, *arguments])
            status = driver.main(*arguments)  # with the imports that we have done
            atexit._run_exitfuncs()  # Snakemake clears up in these
            return status

        status = os.waitstatus_to_exitcode(os.waitpid(fork(become_driver), 0)[1])
    if status < 0 and not received:
        _say("Error: Snakemake was killed")
    return 128 + received[0] if received else int(status != 0)


def _say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)
