"""Cluster jobs that outlive the run that submitted them."""

import os
import time
from collections.abc import Callable
from pathlib import Path

from ract_lib.cluster import batch
from ract_lib.cluster.folder_lock import STATE
from ract_lib.cluster.schedulers import ask, slurm_executor_jobs

_LONGEST_PAUSE_SECONDS = 30


class Submissions:
    """A note of where jobs were submitted from, so that other runs never ask a scheduler."""

    def __init__(self, out: Path):
        self._note = out / STATE / "submitted_from"

    def begin(self, workdir: Path) -> None:
        self._note.write_bytes(bytes(workdir))

    def end(self) -> None:
        self._note.unlink(missing_ok=True)

    def cancel(self) -> None:
        """Snakemake misses the jobs that it was submitting or polling when it was stopped."""
        if jobs := slurm_executor_jobs(self._workdir()):
            ask(["scancel", *jobs])
        if jobs := batch.unfinished(self._workdir()):
            batch.cancel(jobs)

    def wait(self, say: Callable[[str], None]) -> None:
        """Let a killed run's jobs finish: their shards count, and ours would race with them."""
        pause, announced = 1.0, 0.0
        while self._note.exists() and (jobs := self._queued()):
            if not announced or time.monotonic() - announced > 10 * _LONGEST_PAUSE_SECONDS:
                ids = " ".join(jobs)
                say(f"Waiting for an earlier run's jobs; you may cancel them instead: {ids}")
                announced = time.monotonic()
            time.sleep(pause := min(1.3 * pause, _LONGEST_PAUSE_SECONDS))
        self.end()

    def _queued(self) -> list[str]:
        workdir = self._workdir()
        return slurm_executor_jobs(workdir) + batch.unfinished(workdir)

    def _workdir(self) -> Path:
        return Path(os.fsdecode(self._note.read_bytes()))
