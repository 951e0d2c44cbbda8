"""Progress on standard error: bars on a terminal, plain lines elsewhere."""

import os
import sys
import threading
from collections.abc import Sequence
from contextlib import suppress
from datetime import timedelta
from pathlib import Path
from time import monotonic
from typing import Self

from rich.console import Console
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from ract_lib.wording import printable

Count = tuple[int, int]  # done, and in all
_SECONDS_OF_SILENCE = 30
_JOBS_SHOWN = 6
_STYLES = {"Warning": "yellow", "Error": "red"}


class Terminal:
    """While it is open, all else that goes to standard error, from jobs too, goes to `log`."""

    def __init__(self, log: Path, verbose: bool, stopping: threading.Event):
        self._log, self._verbose, self._stopping = log, verbose, stopping
        self._console = Console(file=os.fdopen(os.dup(2), "w", errors="replace"), soft_wrap=True)
        self._live = Live(
            console=self._console,
            auto_refresh=False,
            transient=True,
            redirect_stdout=False,
            redirect_stderr=False,
        )
        self.has_bars = self._console.is_interactive and self._console.file.isatty() and not verbose
        self._started = self._last_line = monotonic()
        self._said: set[str] = set()

    def __enter__(self) -> Self:
        self._log.parent.mkdir(exist_ok=True)
        with self._log.open("w") as log:
            os.dup2(log.fileno(), 2)
        if self.has_bars:
            self._live.start()
        return self

    def __exit__(self, *_: object) -> None:
        with suppress(OSError):
            self._live.stop()
        os.dup2(self._console.file.fileno(), 2)

    def log(self, text: str) -> None:
        with suppress(OSError):  # a full disk
            os.write(sys.stderr.fileno(), f"{text}\n".encode(errors="replace"))
        for line in text.splitlines() if self._verbose else ():
            self._print(line.expandtabs())

    def say(self, text: str) -> None:
        """Once, however many jobs or attempts agree; and not what our own stopping caused."""
        if text not in self._said and not self._stopping.is_set():
            self._said.add(text)
            self._print(text)

    def show(self, jobs: Count, running: Sequence[tuple[str, Count | None]]) -> None:
        elapsed = timedelta(seconds=round(monotonic() - self._started))
        titles = [
            title + (" ({:,} of {:,})".format(*count) if count else "") for title, count in running
        ]
        if self.has_bars:
            grid = Table.grid(padding=(0, 2))
            heading = "{} of {} jobs".format(*jobs) if jobs[1] else "Planning"
            grid.add_row(_bar(jobs), Text(f"{heading}, {elapsed}", "bold"))
            for title, (_, count) in zip(titles[:_JOBS_SHOWN], running, strict=False):
                grid.add_row(count and _bar(count), Text(printable(title), "dim"))
            with suppress(OSError):
                self._live.update(grid, refresh=True)
        elif monotonic() - self._last_line > _SECONDS_OF_SILENCE:
            awaited = "; ".join(titles[:3]) + f" and {len(titles) - 3} more" * (len(titles) > 3)
            self.say(
                "[{}/{}] after {}, waiting for {}".format(*jobs, elapsed, awaited or "Snakemake")
            )

    def _print(self, text: str) -> None:
        self._last_line = monotonic()
        with suppress(OSError):  # a terminal that has closed
            self._console.print(Text(printable(text), _STYLES.get(text.partition(":")[0], "")))


def _bar(count: Count) -> ProgressBar:
    return ProgressBar(total=count[1] or 1, completed=count[0], width=24)
