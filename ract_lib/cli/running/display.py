"""Progress on standard error: bars on a terminal, plain lines elsewhere."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import timedelta
from time import monotonic

from rich.console import Console, RenderableType
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from ract_lib.cli.running.jobs import Job
from ract_lib.wording import printable

_SECONDS_OF_SILENCE = 30
_JOBS_SHOWN = 6
_STYLES = {"Warning": "yellow", "Error": "red"}


class Lines:
    def __init__(self) -> None:
        self._started = self._last_line = monotonic()

    def say(self, text: str) -> None:
        self._last_line = monotonic()
        with suppress(OSError):  # a log on a full disk, or a terminal that has closed
            print(printable(text.expandtabs()), file=sys.stderr, flush=True)

    def finished(self, job: Job, done: int, total: int) -> None:
        self.say(f"[{done}/{total}] {job.title}")

    def show(self, done: int, total: int, running: Sequence[Job]) -> None:
        if monotonic() - self._last_line > _SECONDS_OF_SILENCE:
            more = f" and {len(running) - 3} more" if len(running) > 3 else ""
            jobs = "; ".join(map(str, running[:3])) or "Snakemake"
            self.say(f"[{done}/{total}] after {self.elapsed()}, waiting for {jobs}{more}")

    def elapsed(self) -> timedelta:
        return timedelta(seconds=round(monotonic() - self._started))


class Bars(Lines):
    def __init__(self, live: Live):
        super().__init__()
        self._live = live

    def say(self, text: str) -> None:
        style = _STYLES.get(text.partition(":")[0], "")
        with suppress(OSError):
            self._live.console.print(Text(printable(text), style), soft_wrap=True)

    def finished(self, job: Job, done: int, total: int) -> None:
        pass

    def show(self, done: int, total: int, running: Sequence[Job]) -> None:
        grid = Table.grid(padding=(0, 2))
        heading = f"{done} of {total} jobs" if total else "Planning"
        grid.add_row(_bar((done, total)), Text(f"{heading}, {self.elapsed()}", "bold"))
        for job in running[:_JOBS_SHOWN]:
            grid.add_row(job.count and _bar(job.count), Text(printable(str(job)), "dim"))
        if len(running) > _JOBS_SHOWN:
            grid.add_row(None, Text(f"and {len(running) - _JOBS_SHOWN} more", "dim"))
        with suppress(OSError):
            self._live.update(grid, refresh=True)


def _bar(count: tuple[int, int]) -> RenderableType:
    return ProgressBar(total=count[1] or 1, completed=count[0], width=24)


@contextmanager
def display(plain: bool) -> Iterator[Lines]:
    console = Console(stderr=True)
    if plain or not sys.stderr.isatty() or console.is_dumb_terminal:
        yield Lines()
    else:
        with Live(
            console=console, auto_refresh=False, transient=True, redirect_stdout=False
        ) as live:
            yield Bars(live)
