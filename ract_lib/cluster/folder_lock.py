"""One run at a time in an output folder, with nothing to unlock after a crash.

The kernel drops a `flock` when its last holder dies. Cluster file systems may offer none, or one
that other hosts cannot see, so the owner also keeps a note fresh: a heartbeat.
"""

import fcntl
import json
import os
import socket
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from ract_lib.config.model import EXPERIMENTS
from ract_lib.errors import InputError

STATE = ".ract"
_SECONDS_BETWEEN_BEATS = 10
_SECONDS_UNTIL_STALE = 120  # NFS may show a file's time a minute late
_SECONDS_TO_WIND_DOWN = 2  # what the processes of a killed run are given to exit


@contextmanager
def locked(out: Path) -> Iterator[IO[bytes]]:
    """Hold the folder, or raise InputError. A process that inherits the file holds it too."""
    (out / STATE).mkdir(parents=True, exist_ok=True)
    note, released = out / STATE / "owner.json", threading.Event()
    with (out / STATE / "lock").open("a+b") as lock:
        _take(lock, note, out)
        note.write_text(json.dumps({"host": socket.gethostname(), "process": os.getpid()}))
        threading.Thread(target=_beat, args=(note, released), daemon=True).start()
        try:
            yield lock
        finally:
            released.set()
            note.unlink(missing_ok=True)


def remove_partial_files(out: Path) -> None:
    """Remove what killed jobs were writing. Only the lock's holder may."""
    for folder in ("work", "sources", "tables", "figures", "cohorts", *EXPERIMENTS, "."):
        find = out.glob if folder == "." else (out / folder).rglob
        for file in find(f".{'[0-9a-f]' * 12}.partial"):
            file.unlink(missing_ok=True)


def _take(lock: IO[bytes], note: Path, out: Path) -> None:
    is_ours = _flock(lock)
    try:
        owner = json.loads(note.read_text())
        host, process, last_beat = owner["host"], owner["process"], note.stat().st_mtime
    except (OSError, ValueError):
        if is_ours is False:
            raise InputError("another run is using this folder", out) from None
        return
    in_use = f"another run is using this folder (process {process} on {host})"
    if is_ours is False:
        raise InputError(f"{in_use}; wait for it, stop it, or choose another folder", out)
    if host == socket.gethostname() and (is_ours or not _is_alive(process)):
        return
    os.utime(lock.fileno())  # the file server's clock, which ours may not match
    silence = os.fstat(lock.fileno()).st_mtime - last_beat
    if silence < _SECONDS_UNTIL_STALE:
        wait = _SECONDS_UNTIL_STALE - silence
        raise InputError(f"{in_use}; if it has died, the folder is free in {wait:.0f} s", out)


def _flock(lock: IO[bytes]) -> bool | None:
    """Whether we got it; None where the file system has no locks."""
    deadline = time.monotonic() + _SECONDS_TO_WIND_DOWN
    while time.monotonic() < deadline:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            time.sleep(0.1)
        except OSError:
            return None
        else:
            return True
    return False


def _is_alive(process: int) -> bool:
    try:
        os.kill(process, 0)
    except OSError as error:
        return isinstance(error, PermissionError)
    return True


def _beat(note: Path, released: threading.Event) -> None:
    while not released.wait(_SECONDS_BETWEEN_BEATS):
        with suppress(OSError):
            os.utime(note)
