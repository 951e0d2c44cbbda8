"""What a fetch says while it works: a bar on a terminal, plain lines in a log."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_SECONDS_BETWEEN_LINES = 15


def say(line: str) -> None:
    sys.stderr.write(f"{line}\n")  # One write, so that threads' lines do not mix.
    sys.stderr.flush()


def plain(text: object, limit: int = 200) -> str:
    """Make a server's text one short line without terminal escapes."""
    printable = "".join(c if c.isprintable() else " " for c in str(text)[:limit])
    return " ".join(printable.split())


def in_bytes(size: int) -> str:
    unit, name = (1e9, "GB") if size >= 1e9 else (1e6, "MB") if size >= 1e6 else (1e3, "kB")
    return f"{size / unit:,.1f} {name}"


@contextmanager
def download_progress(title: str, files: int, size: int) -> Iterator[Callable[[int], None]]:
    """Yield a function to call with the size of each file that is done."""
    show = _bar if sys.stderr.isatty() else _lines
    yield from show(title, files, size)


def _bar(title: str, files: int, size: int) -> Iterator[Callable[[int], None]]:
    from rich.console import Console
    from rich.progress import DownloadColumn, Progress, TransferSpeedColumn

    columns = (*Progress.get_default_columns(), DownloadColumn(), TransferSpeedColumn())
    with Progress(*columns, console=Console(stderr=True)) as bar:
        task = bar.add_task(f"{title}: {files:,} files", total=size)
        yield lambda file_size: bar.advance(task, file_size)


def _lines(title: str, files: int, size: int) -> Iterator[Callable[[int], None]]:
    done, last_line = 0, time.monotonic()

    def advance(_file_size: int) -> None:
        nonlocal done, last_line
        done += 1
        if done == files or time.monotonic() - last_line > _SECONDS_BETWEEN_LINES:
            say(f"{title}: {done:,} of {files:,} files")
            last_line = time.monotonic()

    say(f"{title}: downloading {files:,} files ({in_bytes(size)})")
    yield advance
