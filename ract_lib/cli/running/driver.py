"""Snakemake with our logger plugin, in a process of its own.

It stops the run as soon as the pipe LIFELINE closes, so it never outlives `ract`.
"""

import gc
import io
import os
import signal
import sys
import threading
import time
from collections.abc import Sequence
from contextlib import ExitStack, redirect_stderr, suppress
from pathlib import Path

import psutil

from ract_lib.cli.running.forking import CAN_FORK, forked_jobs
from ract_lib.errors import InputError

_SECONDS_TO_CANCEL = 8  # after cancelling, cluster executors may sleep for minutes


def main(lifeline: str, shown_out: str, verbose: str, *arguments: str) -> int:
    stopping = threading.Event()
    # Ctrl-C reaches us and `ract`. A second interrupt would cut short the cancelling of jobs.
    signal.signal(signal.SIGINT, lambda *_: stopping.set())
    signal.signal(signal.SIGUSR1, signal.default_int_handler)
    gc.disable()  # imports leave no garbage, and searching them for it takes half a second
    try:
        with ExitStack() as jobs:
            if CAN_FORK and "--dry-run" not in arguments:
                jobs.enter_context(forked_jobs())
            watch = int(lifeline), stopping
            threading.Thread(target=_stop_when_closed, args=watch, daemon=True).start()
            return int(not _drive(arguments, Path(shown_out), bool(verbose), stopping, jobs))
    except KeyboardInterrupt:
        return 1
    except Exception as error:
        print(f"Error: {getattr(error, 'strerror', None) or error}", file=sys.stderr)
        return 1


def _drive(
    arguments: Sequence[str],
    shown_out: Path,
    verbose: bool,
    stopping: threading.Event,
    jobs: ExitStack,
) -> bool:
    from snakemake import cli
    from snakemake_interface_logger_plugins.registry import LoggerPluginRegistry

    from ract_lib.cli import outcome
    from ract_lib.cli.running import logger
    from ract_lib.cli.running.terminal import Terminal

    gc.freeze()
    gc.enable()
    LoggerPluginRegistry().register_plugin("snakemake_logger_plugin_ract", logger)
    try:
        with redirect_stderr(io.StringIO()) as usage:
            parser, asked = cli.parse_args(list(arguments))
    except SystemExit as end:
        if end.code:
            raise InputError(usage.getvalue().rpartition("error: ")[2].strip()) from None
        return True  # as after --help
    # Under any such limit, each finished job leaves a timer that plans all waiting jobs anew every
    # second. The default one is never reached, and in a run of many jobs those timers add up.
    if (limit := asked.max_jobs_per_timespan) and (limit.max_jobs, limit.timespan) == (100, 1):
        asked.max_jobs_per_timespan = None
    asked.logger, out = [*asked.logger, "ract"], Path(cli.parse_config(asked.config)["out"])
    log = Path(os.devnull) if asked.dryrun else out / "logs" / "run.log"
    with Terminal(log, verbose, stopping) as terminal:
        logger.LogHandler.run = run = logger.Run(terminal)
        succeeded = False
        with suppress(SystemExit, KeyboardInterrupt), jobs:
            succeeded = cli.args_to_api(asked, parser)
        terminal.log(f"CPU: {sum(os.times()[:4]):.2f} s on this host, jobs included")
        if not succeeded:
            run.explain_failure(out)
    # Options such as `-- --dag` or `-- --until prepare` end well without any results.
    is_partial = asked.until or asked.omit_from or asked.targets or asked.touch
    if succeeded and asked.dryrun and run.has_started:
        outcome.print_jobs(run.planned, Path(asked.configfile[0]))
    elif succeeded and run.has_started and not is_partial:
        outcome.print_results(out, shown_out, terminal.say)
    return succeeded


def _stop_when_closed(lifeline: int, stopping: threading.Event) -> None:
    os.read(lifeline, 1)
    stopping.set()
    jobs = psutil.Process().children(recursive=True)
    signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGUSR1)
    _signal(jobs, signal.SIGTERM)
    time.sleep(_SECONDS_TO_CANCEL)
    _signal([*psutil.Process().children(recursive=True), psutil.Process()], signal.SIGKILL)


def _signal(processes: list[psutil.Process], number: int) -> None:
    for process in processes:
        with suppress(psutil.Error):
            process.send_signal(number)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
