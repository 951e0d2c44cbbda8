"""A job as the user sees it: a plain name, and what its log says."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from ract_lib.stages.plan import Plan

_TITLES = {
    "fetch_gdc": "download from GDC",
    "fetch_kegg": "download from KEGG",
    "read_tables": "read tables",
    "prepare": "prepare",
    "test": "test",
    "power": "estimate power",
    "time_tests": "time the tests",
    "simulate": "simulate",
    "draw_null_norms": "draw null distributions",
    "check_calibration": "check calibration",
    "summarise": "summarise",
    "aggregate": "write the tables",
    "write_report": "write the report",
}
_COUNT = re.compile(r": ([\d,]+) of ([\d,]+) (?:done|files)$")


@dataclass
class Job:
    title: str
    log: Path
    count: tuple[int, int] | None = None  # units done, and in all
    has_explained: bool = False  # whether its log holds an error
    _bytes_read: int = 0

    def news(self) -> Iterator[tuple[str, str]]:
        """The level and text of each line that is new in the log and worth showing."""
        try:
            with self.log.open("rb") as file:
                file.seek(self._bytes_read)
                *lines, _ = file.read().split(b"\n")
        except OSError:
            return
        for line in lines:
            self._bytes_read += len(line) + 1
            level, _, text = line.decode(errors="replace").partition(": ")
            self.has_explained |= level == "ERROR"
            if found := _COUNT.search(text):
                done, total = (int(number.replace(",", "")) for number in found.groups())
                self.count = done, total
            elif level in ("NOTE", "WARNING", "ERROR"):
                yield level, text

    def __str__(self) -> str:
        return "{} ({:,} of {:,})".format(self.title, *self.count) if self.count else self.title


def task_of(rule: str) -> str | None:
    """None for the rules that only keep books."""
    return _TITLES.get(rule)


def job_title(task: str, wildcards: dict[str, str], names: dict[str, str]) -> str:
    if "start" in wildcards and (wildcards["start"], wildcards["stop"]) != ("0", "1"):
        task += f", {int(wildcards['start']) + 1:,} to {int(wildcards['stop']):,}"
    name = names.get(wildcards.get("id", ""))
    return f"{name}: {task}" if name else task


def names_by_id(plan: Plan) -> dict[str, str]:
    """The name in the config for each id in a file's name. A shared file goes by its first user."""
    names = {each.summary.parent.name: each.cohort.name for each in plan.analyses}
    for name, cohort in plan.cohorts.items():
        for file in filter(None, (cohort.manifest, cohort.kegg, cohort.inputs, cohort.prepared)):
            names.setdefault(file.stem, name)
    return names | {key: study.name for key, study in plan.studies.items()}
