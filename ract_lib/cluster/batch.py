"""The commands behind the cluster-generic profile: `submit SCRIPT`, `status ID`, `cancel ID...`.

A job leaves its exit status in a file, so no accounting is needed. One that leaves the queue
without doing so was killed.
"""

import json
import re
import shlex
import subprocess
import sys
import time
from pathlib import Path

from ract_lib.cluster.schedulers import Request, ask, local_scheduler
from ract_lib.errors import InputError

JOBS = Path(".snakemake/batch")  # a link, named by the job's id, to each job's folder
_SECONDS_FOR_FILES_TO_SHOW = 60


def submit(script: Path) -> str:
    scheduler, text = local_scheduler(), script.read_text()
    job = json.loads(text.partition("# properties = ")[2].partition("\n")[0])
    rule, asked = job.get("rule", "group"), job["resources"]
    folder = JOBS.absolute() / f"{rule}.{time.time_ns()}"
    folder.mkdir(parents=True)
    request = Request(
        f"ract_{rule}"[:15],  # the most that older PBS takes
        str(folder / "log"),
        job["threads"],
        asked["mem_mb"],
        asked["runtime"],
        asked.get("parallel_environment", "smp"),
    )
    command = scheduler.submit(request)
    for key, flag in (("account", scheduler.account_flag), ("partition", scheduler.partition_flag)):
        command += [flag, str(asked[key])] if key in asked else []
    command += shlex.split(asked.get("submit_options", ""))
    run, status_file = shlex.quote(str(script.absolute())), shlex.quote(str(folder / "exit"))
    wrapper = f"#!/bin/sh\n/bin/sh {run}\necho $? > {status_file}\n"
    answer = subprocess.run(command, input=wrapper, capture_output=True, text=True)
    found = re.search(scheduler.id_pattern, answer.stdout, re.MULTILINE)
    if answer.returncode or not found:
        said = " ".join((answer.stderr + answer.stdout).split())
        raise InputError(f"{command[0]} failed. The error message was '{said}'.")
    (JOBS / found[1]).unlink(missing_ok=True)
    (JOBS / found[1]).symlink_to(folder.name)
    return found[1]


def status(job: str) -> str:
    """`running`, `success` or `failed`, as Snakemake wants it."""
    exit_file, missed = JOBS / job / "exit", JOBS / job / "missed"
    if exit_file.exists() and (code := exit_file.read_text().strip()):
        return "success" if code == "0" else "failed"
    queued = local_scheduler().queued()
    if queued is None or job in queued:
        missed.unlink(missing_ok=True)
        return "running"
    if not missed.exists():
        missed.write_text(str(time.time()))
    is_lost = time.time() - float(missed.read_text()) > _SECONDS_FOR_FILES_TO_SHOW
    return "failed" if is_lost else "running"


def cancel(jobs: list[str]) -> None:
    ask([local_scheduler().cancel, *jobs])


def unfinished(workdir: Path) -> list[str]:
    """The jobs submitted from `workdir` that are still in the queue."""
    links = (workdir / JOBS).glob("[0-9]*")
    open_jobs = {link.name for link in links if not (link / "exit").exists()}
    return sorted(open_jobs and open_jobs & (local_scheduler().queued() or set()))


def main() -> None:
    try:
        match sys.argv[1:]:
            case ["submit", script]:
                print(submit(Path(script)))
            case ["status", job]:
                print(status(job))
            case ["cancel", *jobs]:
                cancel(jobs)
            case _:
                sys.exit(__doc__)
    except (InputError, OSError) as error:
        print(error)  # Snakemake reports what a failed submission printed.
        sys.exit(1)


if __name__ == "__main__":
    main()
