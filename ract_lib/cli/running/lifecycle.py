"""One run, from the checked config to the last line printed."""

import gc
import os
import tempfile
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from ract_lib.cli.running import outcome
from ract_lib.cli.running.display import display
from ract_lib.cli.running.invocation import (
    RESOLVED_CONFIG,
    Options,
    check,
    invocation,
    store_config,
)
from ract_lib.cli.running.jobs import names_by_id
from ract_lib.cli.running.supervisor import supervise
from ract_lib.cli.running.watcher import Watcher
from ract_lib.cluster.folder_lock import locked, remove_partial_files
from ract_lib.cluster.leftovers import Submissions
from ract_lib.config import Config
from ract_lib.stages.plan import Plan
from ract_lib.wording import printable


def run(config: Config, options: Options) -> int:
    """Returns the exit status."""
    gc.freeze()  # as in a job
    check(options)
    plan = Plan(config, options.out)
    return _list_jobs(plan, options) if options.only_lists else _execute(plan, options)


def _execute(plan: Plan, options: Options) -> int:
    out, submissions = plan.out, Submissions(plan.out)
    log_path = out / "logs" / "run.log"
    with locked(out) as lock, display(plain=options.verbose) as shown:
        submissions.wait(shown.say)
        remove_partial_files(out)
        store_config(plan.config, out / RESOLVED_CONFIG)
        snakemake = invocation(plan.config, options)
        if options.may_submit:
            submissions.begin(snakemake.workdir)
        log_path.parent.mkdir(exist_ok=True)
        with log_path.open("wb", buffering=0) as log:
            watcher = Watcher(names_by_id(plan), snakemake.workdir, shown, log, options.verbose)
            status = supervise(snakemake, watcher, lock)
            watcher.record(f"CPU: {sum(os.times()[:4]):.2f} s on this host, jobs included")
        if status == 0:
            submissions.end()
        elif watcher.is_stopping:
            if options.may_submit:
                submissions.cancel()
            shown.say("Stopped. Finished jobs are kept, and the same command resumes.")
        else:
            watcher.explain_failure()
            shown.say(f"Finished jobs are kept. The whole log is {log_path}")
    # Options such as `-- --dag` or `-- --until prepare` end well without any results.
    if status == 0 and watcher.planned is not None and outcome.has_current_report(out):
        _print(outcome.results(plan))
    return status


def _list_jobs(plan: Plan, options: Options) -> int:
    """Changes no result and takes no lock, so it can look at a live run."""
    with tempfile.TemporaryDirectory() as scratch, display(plain=True) as shown:
        config_file = Path(scratch, RESOLVED_CONFIG)
        store_config(plan.config, config_file)
        there = replace(options, out=plan.out if plan.out.is_dir() else Path(scratch))
        snakemake = invocation(plan.config, there, config_file)
        watcher = Watcher({}, snakemake.workdir, shown, None, options.verbose)
        status = supervise(snakemake, watcher, None)
        if status:
            watcher.explain_failure()
        else:
            _print(outcome.jobs_to_run(plan, watcher.planned or {}))
    return status


def _print(lines: Iterable[str]) -> None:
    print("\n".join(map(printable, lines)))
