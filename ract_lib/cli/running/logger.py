"""A Snakemake logger plugin: of its events and the jobs' logs, the little that a user must read."""

import json
import logging
import tempfile
import threading
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path
from time import monotonic, sleep
from typing import Any, ClassVar

from rich.progress import TaskID
from snakemake_interface_logger_plugins.base import LogHandlerBase

from ract_lib.cli.running.remaining import Progress, seconds_left
from ract_lib.cli.running.terminal import Terminal
from ract_lib.pipeline.shards import expected_seconds
from ract_lib.wording import duration, printable

_PREFIXES = {"NOTE": "", "WARNING": "Warning: ", "ERROR": "Error: "}
_SECONDS_OF_SILENCE = 30
_JOBS_SHOWN = 6


@dataclass
class Job:
    title: str
    log: Path
    started: float
    bar: TaskID
    rule: str = ""
    output: str = ""
    count: list[int] | None = None  # units done, and in all
    cause: str | None = ""  # why the executor thinks it failed; None once its own log has said
    _bytes_read: int = 0

    def __str__(self) -> str:
        return "{} ({:,} of {:,})".format(self.title, *self.count) if self.count else self.title

    def news(self) -> Iterator[str]:
        with suppress(OSError, ValueError), self.log.open("rb") as file:
            file.seek(self._bytes_read)
            for line in file:
                entry = json.loads(line)  # fails on one that is still being written
                self._bytes_read += len(line)
                self.count = entry.get("count", self.count)
                if entry["level"] in _PREFIXES:
                    self.cause = None if entry["level"] == "ERROR" else self.cause
                    yield _PREFIXES[entry["level"]] + entry["text"]


class Run:
    """A rule's `message` is its jobs' title. Those without one only copy files.

    A cohort's shards are planned once it is prepared, so until all are, no total is shown.
    """

    def __init__(self, terminal: Terminal):
        self.terminal, self.lock = terminal, threading.Lock()
        self.has_started = self._is_publishing = self._is_planned = False
        self.planned: dict[str, int] = {}
        self._running: dict[int, Job] = {}
        self._failed: dict[int, Job] = {}
        self._finished: list[Job] = []
        self._done = self._total = self._unseen = self._unprepared = 0
        self._progress: dict[str, Progress] = {}  # by output file
        self._errors: list[str] = []
        self._bar = terminal.bars.add_task("Planning", total=None)
        threading.Thread(target=self._follow_logs, daemon=True).start()

    def take(self, event: dict[str, Any]) -> None:
        match event.get("event"):
            case "workflow_started":
                self.has_started = True
            case "run_info" if "stats" in event:
                self.planned = {
                    rule: n for rule, n in event["stats"].items() if rule not in ("all", "total")
                }
                self._total = sum(n for rule, n in self.planned.items() if "publish" not in rule)
                self._unseen = event["stats"]["total"] - self._total
                self._unprepared = self.planned.get("prepare", 0)
                self._is_planned = not self._unprepared
            case "job_info" if event["rule_msg"]:
                self._start(event)
                # It may go before the first copy, when the copies are already in the total.
                self._is_publishing |= event["rule_name"] == "write_report"
            case "job_info":
                self._is_publishing = True
            case "job_finished" if job := self._end(event["job_id"]):
                self._finished.append(job)
            case "progress":
                self._total = self._total if self._is_publishing else event["total"] - self._unseen
                self._is_planned = not self._unprepared  # a checkpoint's own event is too early
                while self._finished:
                    self._count(self._finished.pop(0))
            case "job_error" if job := self._end(event["jobid"]):
                job.cause = job.cause if job.cause is None else _cause_of_failure(event)
                self._failed[event["jobid"]] = job
            case _ if event["levelno"] >= logging.ERROR and event["msg"].strip():
                self._errors.append(event["msg"])

    def explain_failure(self, out: Path) -> None:
        """Give the cause, unless the jobs already have."""
        for job in self._failed.values():
            self._read(job)  # a shared file system may show the log only now
        causes = [f"{job.title}: {job.cause}" for job in self._failed.values() if job.cause][:3]
        if not self._failed:
            first = next(iter(self._errors), "Snakemake ended without a message")
            causes = [" ".join(first.partition("Traceback")[0].removeprefix("Error:").split())]
        try:  # on a full disk, no log holds the cause
            with tempfile.TemporaryFile(dir=out, buffering=0) as probe:
                for _ in range(64):
                    probe.write(bytes(4096))
        except OSError as error:
            causes = [f"{out.resolve()}: {error.strerror}"]
        for cause in causes:
            self.terminal.say(f"Error: {cause}")

    def _count(self, job: Job) -> None:
        self._done += 1
        self._progress[job.output] = Progress(1, monotonic() - job.started)
        if job.rule == "prepare":
            self._unprepared = max(self._unprepared - 1, 0)
        if not self.terminal.has_bars:
            self.terminal.say(f"{self._place()} {job.title}")

    def _place(self) -> str:
        return f"[{self._done}/{self._total if self._is_planned else '?'}]"

    def _time_left(self, jobs: list[Job]) -> str:
        left = 0 if self._unprepared else seconds_left(expected_seconds.copy(), self._progress)
        return f", about {duration(left / len(jobs))} left" if left and jobs else ""

    def _start(self, event: dict[str, Any]) -> None:
        title, shard, log = event["rule_msg"], event["wildcards"], Path(event["log"][0])
        if "start" in shard and (shard["start"], shard["stop"]) != ("0", "1"):
            title += f", {int(shard['start']) + 1:,} to {int(shard['stop']):,}"
        if self._failed.pop(event["jobid"], None):
            self.terminal.say(f"Trying again: {title}")
        if not event["local"]:  # an earlier attempt's log would stay while the job is queued
            log.unlink(missing_ok=True)
        bar = self.terminal.bars.add_task(printable(title), total=None, visible=False)
        about = event["rule_name"], next(iter(event["output"]), "")
        self._running[event["jobid"]] = Job(title, log, monotonic(), bar, *about)

    def _end(self, number: int) -> Job | None:
        if job := self._running.pop(number, None):
            self._read(job)
            self.terminal.bars.remove_task(job.bar)
        return job

    def _follow_logs(self) -> None:
        while True:
            sleep(0.5)
            with self.lock:
                self.show()

    def show(self) -> None:
        bars, jobs = self.terminal.bars, list(self._running.values())
        if self._total:
            total = self._total if self._is_planned else None
            heading = f"{self._done} of {total or '?'} jobs{self._time_left(jobs)}"
            bars.update(self._bar, description=heading, completed=self._done, total=total)
        for place, job in enumerate(jobs):
            if monotonic() - job.started > 1:  # by when an earlier attempt's log is gone
                self._read(job)
            done, total = job.count or (0, None)
            bars.update(job.bar, completed=done, total=total, visible=place < _JOBS_SHOWN)
        if (
            not self.terminal.has_bars
            and monotonic() - self.terminal.last_line > _SECONDS_OF_SILENCE
        ):
            more = f" and {len(jobs) - 3} more" if len(jobs) > 3 else ""
            awaited = "; ".join(map(str, jobs[:3])) or "Snakemake"
            elapsed = timedelta(seconds=round(bars.tasks[0].elapsed or 0))
            times = f"after {elapsed}{self._time_left(jobs)}"
            self.terminal.say(f"{self._place()} {times}, waiting for {awaited}{more}")

    def _read(self, job: Job) -> None:
        before = job.count
        for text in job.news():
            self.terminal.say(text)
        if job.count and job.count != before:
            done, total = job.count
            self._progress[job.output] = Progress(done / total, monotonic() - job.started)


def _cause_of_failure(event: dict[str, Any]) -> str:
    """The executor's own words, without the command or the advice that it appends."""
    said = event["rule_msg"] or ""
    for appended in ("sbatch call:", "For further error details"):
        said = said.partition(appended)[0]
    cause = " ".join(said.split()) or "it ended without a message, and may have been killed"
    return cause + "".join(f" (see {Path(log).absolute()})" for log in event["log"][1:])


class LogHandler(LogHandlerBase):
    run: ClassVar[Run]  # set by the driver, as Snakemake makes the handler itself
    writes_to_stream, writes_to_file, needs_rulegraph = True, False, False
    has_filter, has_formatter = True, False  # every event counts, even under --quiet

    def emit(self, record: logging.LogRecord) -> None:
        with self.run.lock:
            if text := self.format(record):
                self.run.terminal.log(text)
            if not (self.common_settings.dryrun and getattr(record, "event", "") == "job_info"):
                self.run.take(vars(record))
