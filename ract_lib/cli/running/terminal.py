"""Progress on standard error: bars on a terminal, plain lines elsewhere."""

import os
import threading
from contextlib import suppress
from pathlib import Path
from time import monotonic
from typing import Self

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn
from rich.text import Text

from ract_lib.wording import printable

_STYLES = {"Warning": "yellow", "Error": "red"}


class Terminal:
    """While it is open, all else that goes to standard error, from jobs too, goes to `log`."""

    def __init__(self, log: Path, verbose: bool, stopping: threading.Event):
        self._log, self._verbose, self._stopping = log, verbose, stopping
        self._screen = os.fdopen(os.dup(2), "w", errors="replace")
        self._console = Console(file=self._screen, soft_wrap=True)
        self.has_bars = self._screen.isatty() and self._console.is_interactive and not verbose
        columns = BarColumn(24), TimeElapsedColumn(), TextColumn("{task.description}", markup=False)
        self.bars = Progress(*columns, console=self._console, transient=True, redirect_stdout=False)
        self.last_line = monotonic()
        self._said: set[str] = set()

    def __enter__(self) -> Self:
        self._log.parent.mkdir(exist_ok=True)
        with self._log.open("w") as log:
            os.dup2(log.fileno(), 2)
        if self.has_bars:
            self.bars.start()
        return self

    def __exit__(self, *_: object) -> None:
        with suppress(OSError):
            self.bars.live.stop()
        os.dup2(self._screen.fileno(), 2)

    def log(self, text: str) -> None:
        with suppress(OSError):  # a full disk
            os.write(2, f"{text}\n".encode(errors="replace"))
        for line in text.splitlines() if self._verbose else ():
            self._print(line.expandtabs())

    def say(self, text: str) -> None:
        """Once, however many jobs or attempts agree; and not what our own stopping caused."""
        if text not in self._said and not self._stopping.is_set():
            self._said.add(text)
            self._print(text)

    def _print(self, text: str) -> None:
        self.last_line = monotonic()
        with suppress(OSError):  # a terminal that has closed
            self._console.print(Text(printable(text), _STYLES.get(text.partition(":")[0], "")))
