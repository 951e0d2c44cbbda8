"""Turn Snakemake's events and the jobs' logs into the little that a user needs to read."""

import errno
import os
import re
from contextlib import suppress
from pathlib import Path
from time import monotonic
from typing import IO, Any

from ract_lib.cli.running.display import Lines
from ract_lib.cli.running.jobs import Job, job_title, task_of

_PREFIXES = {"NOTE": "", "WARNING": "Warning: ", "ERROR": "Error: "}
_SECONDS_BETWEEN_READS = 2
_NO_ROOM = [os.strerror(number) for number in (errno.ENOSPC, errno.EDQUOT)]
_REFUSAL = re.compile(r"\w+ failed\. The error message was '.*?'(?=\.$)", re.DOTALL | re.MULTILINE)
_OUTCOME = re.compile(r"SLURM status is: '(\w+)")


class Watcher:
    def __init__(
        self,
        names: dict[str, str],
        workdir: Path,
        display: Lines,
        log: IO[bytes] | None,
        verbose: bool,
    ):
        self.verbose, self.is_stopping = verbose, False
        self.planned: dict[str, int] | None = None  # jobs by task, once Snakemake has planned
        self._names, self._workdir, self._display, self._log = names, workdir, display, log
        self._running: dict[int, Job] = {}
        self._failed: dict[int, tuple[Job, str]] = {}  # with what the executor knows of the cause
        self._just_finished: Job | None = None
        self._done = self._total = 0
        self._unseen = 0  # jobs that only keep books
        self._last_read = 0.0
        self._said: set[str] = set()
        self._errors: list[str] = []
        self._last_line = ""
        self._no_room: str | None = None

    def record(self, line: str) -> None:
        if self._log:
            with suppress(OSError):
                self._log.write(f"{line}\n".encode())
        if self.verbose:
            self._display.say(line)

    def take_log_line(self, line: str) -> None:
        self.record(line)
        if line.strip():
            self._last_line = line
        self._no_room = next((cause for cause in _NO_ROOM if cause in line), self._no_room)

    def take_event(self, event: dict[str, Any]) -> None:
        match event["kind"]:
            case "planned":
                counts = event["counts"]
                self.planned = {task: n for rule, n in counts.items() if (task := task_of(rule))}
                self._total = sum(self.planned.values())
                self._unseen = counts["total"] - self._total
            case "started" if task := task_of(event["rule"]):
                title = job_title(task, event["wildcards"], self._names)
                if self._failed.pop(event["job"], None):
                    self._say(f"Trying again, with twice the memory and time: {title}")
                self._running[event["job"]] = Job(title, self._workdir / event["log"])
            case "finished" if job := self._running.pop(event["job"], None):
                self._read(job)
                self._just_finished, self._done = job, self._done + 1
            case "failed" if job := self._running.pop(event["job"], None):
                self._read(job)
                self._failed[event["job"]] = job, self._executors_word(event)
            case "progress":
                self._total = event["total"] - self._unseen
                if self._just_finished:
                    self._display.finished(self._just_finished, self._done, self._total)
                self._just_finished = None
            case "error" if event["text"].strip():
                self._errors.append(event["text"])

    def tick(self) -> None:
        if self.is_stopping and "Stopping" not in self._said:
            self._said.add("Stopping")
            self._display.say("Stopping the jobs.")
        if monotonic() - self._last_read > _SECONDS_BETWEEN_READS:
            for job in self._running.values():
                self._read(job)
            self._last_read = monotonic()
        self._display.show(self._done, self._total, list(self._running.values()))

    def explain_failure(self) -> None:
        """Give the cause, unless the jobs already have."""
        for job, _ in self._failed.values():
            self._read(job)  # a shared file system may show the log only now
        silent = [(job, cause) for job, cause in self._failed.values() if not job.has_explained]
        if self._no_room and (silent or not self._failed):
            self._say(f"Error: {self._no_room}")
        elif self._failed:
            for job, cause in silent[:3]:
                self._say(f"Error: {job.title}: {cause}")
        elif self._errors:
            lines = self._errors[0].partition("Traceback")[0].removeprefix("Error:").split()
            self._say(f"Error: {' '.join(lines)}")
        elif self.planned is None and self._last_line:
            self._say(f"Error: {self._last_line.removeprefix('Error: ')}")
        else:
            self._say("Error: Snakemake ended without a message; it may have been killed")

    def _executors_word(self, event: dict[str, Any]) -> str:
        if refusal := _REFUSAL.search(event["said"]):
            return " ".join(refusal[0].split())
        outcome = _OUTCOME.search(event["said"])
        cause = f"the job ended as {outcome[1]}" if outcome else "the job ended without a message"
        if not outcome or outcome[1] == "FAILED":
            cause += "; it may have been killed for its memory or time"
        return cause + "".join(f" (see {self._workdir / log})" for log in event["logs"][1:])

    def _read(self, job: Job) -> None:
        for level, text in job.news():
            self._say(_PREFIXES[level] + text)

    def _say(self, text: str) -> None:
        """Once, however many jobs or attempts agree; and not what our own stopping caused."""
        if text not in self._said and not self.is_stopping:
            self._said.add(text)
            self._display.say(text)
