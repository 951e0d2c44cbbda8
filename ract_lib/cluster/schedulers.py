"""How to submit to, list and cancel in the queues of Slurm, PBS, SGE and LSF."""

import getpass
import os
import re
import shutil
import subprocess
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from ract_lib.errors import InputError

_TIMEOUT_SECONDS = 120


@dataclass(frozen=True)
class Request:
    name: str
    log: str
    threads: int
    mem_mb: int
    minutes: int
    parallel_environment: str

    @property
    def clock(self) -> str:
        return f"{self.minutes // 60}:{self.minutes % 60:02}"


@dataclass(frozen=True)
class Scheduler:
    telltale: str  # a program that no scheduler later in SCHEDULERS has
    submit: Callable[[Request], list[str]]  # reads the script from standard input
    account_flag: str
    partition_flag: str
    id_pattern: str  # finds the id in the answer to `submit`
    listing: list[str]  # a line for each of a user's jobs, id first; the user's name is appended
    ended: str | None  # matches the lines of jobs that are over
    cancel: str

    def queued(self) -> set[str] | None:
        """The numbers of our jobs that wait or run; None if the scheduler does not answer."""
        listing = ask([*self.listing, getpass.getuser()])
        if listing is None:
            return None
        lines = (line for line in listing.splitlines() if not self._has_ended(line))
        return {found[1] for line in lines if (found := re.match(r"\s*(\d+)", line))}

    def _has_ended(self, line: str) -> bool:
        return bool(self.ended and re.search(self.ended, line))


def _sbatch(job: Request) -> list[str]:
    return [
        *("sbatch", "--parsable", "--export=ALL", "-J", job.name, "-o", job.log),
        *("-c", str(job.threads), f"--mem={job.mem_mb}", "-t", str(job.minutes)),
    ]


def _bsub(job: Request) -> list[str]:
    return [
        *("bsub", "-J", job.name, "-o", job.log, "-n", str(job.threads), "-W", job.clock),
        *("-M", f"{job.mem_mb}MB", "-R", f"span[hosts=1] rusage[mem={job.mem_mb}MB]"),
    ]


def _sge_qsub(job: Request) -> list[str]:
    """SGE counts memory for each slot."""
    slots = ["-pe", job.parallel_environment, str(job.threads)] if job.threads > 1 else []
    return [
        *("qsub", "-terse", "-V", "-cwd", "-S", "/bin/sh", "-N", job.name, "-o", job.log),
        *("-j", "y", "-l", f"h_rt={job.clock}:00,mem_free={-(-job.mem_mb // job.threads)}M"),
        *slots,
    ]


def _pbs_qsub(job: Request) -> list[str]:
    """Torque takes this form, and PBS Pro converts it to `select`."""
    return [
        *("qsub", "-V", "-S", "/bin/sh", "-N", job.name, "-o", job.log, "-j", "oe"),
        *("-l", f"nodes=1:ppn={job.threads},mem={job.mem_mb}mb,walltime={job.clock}:00"),
    ]


SCHEDULERS = {
    "slurm": Scheduler(
        "sbatch", _sbatch, "-A", "-p", r"^(\d+)", ["squeue", "-ho", "%i", "-u"], None, "scancel"
    ),
    "lsf": Scheduler("bsub", _bsub, "-P", "-q", r"Job <(\d+)>", ["bjobs", "-u"], None, "bkill"),
    "sge": Scheduler(
        "qconf", _sge_qsub, "-A", "-q", r"^(\d+)", ["qstat", "-u"], r"\sEqw\s", "qdel"
    ),
    "pbs": Scheduler(
        "qsub", _pbs_qsub, "-A", "-q", r"^(\d+)", ["qstat", "-u"], r"\s[CF]\s+\S+\s*$", "qdel"
    ),
}


def local_scheduler() -> Scheduler:
    if chosen := os.environ.get("RACT_SCHEDULER"):
        if chosen not in SCHEDULERS:
            raise InputError(f"RACT_SCHEDULER is '{chosen}'; use one of {', '.join(SCHEDULERS)}")
        return SCHEDULERS[chosen]
    for scheduler in SCHEDULERS.values():
        if shutil.which(scheduler.telltale):
            return scheduler
    raise InputError("this host has no sbatch, bsub or qsub; run on a cluster's submitting host")


def ask(command: list[str]) -> str | None:
    """What the command prints, or None if it fails."""
    try:
        answer = subprocess.run(
            command,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=_TIMEOUT_SECONDS,
        )
    except (OSError, subprocess.TimeoutExpired):
        return None
    # Some releases of LSF count an empty queue as a failure.
    return answer.stdout if answer.returncode == 0 or "No unfinished job" in answer.stderr else None


def slurm_status_command() -> str:
    """`sacct` remembers longer, but is installed even where no accounting stands behind it."""
    probe = ["sacct", "-X", "--noheader", "--clusters", "all", "--starttime", "now"]
    return "squeue" if ask(probe) is None else "sacct"


def slurm_executor_jobs(workdir: Path) -> list[str]:
    """The jobs that Snakemake's Slurm executor has in the queue for this working directory."""
    listing = ask(["squeue", "-ho", "%i|%k|%Z", "-u", getpass.getuser()]) or ""
    ours = rf"^(\S+?)\|rule_[^|]*\|{re.escape(str(workdir))}$"
    return re.findall(ours, listing, re.MULTILINE)
