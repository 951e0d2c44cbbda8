"""Start Snakemake, pass on what it says, and stop it when we are told to stop."""

import json
import os
import selectors
import signal
import socket
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import IO, Any

from ract_lib.cli.running.invocation import Invocation
from ract_lib.cli.running.watcher import Watcher

_SECONDS_BETWEEN_TICKS = 0.5


def supervise(invocation: Invocation, watcher: Watcher, lock: IO[bytes] | None) -> int:
    """Snakemake's exit status, or 128 plus the signal that stopped us.

    It stays in our process group, so that a signal to the group reaches all. The lock is its
    standard input, which its jobs inherit: the folder is held while any of them lives. Without a
    lock the run is a dry one, whose log goes to standard output.
    """
    ours, theirs = socket.socketpair()
    driver = [sys.executable, "-m", "ract_lib.cli.running.driver", str(theirs.fileno())]
    with ours, _stopping(ours, watcher) as signals:
        with theirs:
            snakemake = subprocess.Popen(
                [*driver, *invocation.arguments],
                cwd=invocation.workdir,
                env=invocation.environment,
                stdin=lock or subprocess.DEVNULL,
                stdout=None if lock or watcher.verbose else subprocess.DEVNULL,
                stderr=subprocess.PIPE,
                pass_fds=[theirs.fileno()],
            )
        with snakemake:
            assert snakemake.stderr is not None
            try:
                _listen(snakemake, ours.fileno(), snakemake.stderr.fileno(), watcher)
            finally:
                _hang_up(ours)
    return 128 + signals[0] if signals else int(snakemake.returncode != 0)


def _listen(snakemake: subprocess.Popen[bytes], events: int, log: int, watcher: Watcher) -> None:
    unfinished = {events: b"", log: b""}
    with selectors.DefaultSelector() as selector:
        for source in unfinished:
            selector.register(source, selectors.EVENT_READ)
        while selector.get_map():
            ready = selector.select(_SECONDS_BETWEEN_TICKS)
            if not ready and snakemake.poll() is not None:
                return  # a job that outlived it holds the pipe open
            for key, _ in ready:
                if not (received := os.read(key.fd, 2**16)):
                    selector.unregister(key.fd)
                *lines, unfinished[key.fd] = (unfinished[key.fd] + received).split(b"\n")
                for line in lines:
                    if key.fd == events:
                        watcher.take_event(json.loads(line))
                    else:
                        watcher.take_log_line(line.decode(errors="replace"))
            watcher.tick()
    snakemake.wait()


@contextmanager
def _stopping(channel: socket.socket, watcher: Watcher) -> Iterator[list[int]]:
    """Yield the signals received so far. One that is ignored, as under nohup, stays so."""
    received: list[int] = []

    def stop(number: int, _: Any) -> None:
        received.append(number)
        watcher.is_stopping = True
        _hang_up(channel)

    heeded = [signal.SIGINT, signal.SIGTERM]
    heeded += [] if signal.getsignal(signal.SIGHUP) is signal.SIG_IGN else [signal.SIGHUP]
    earlier = {number: signal.signal(number, stop) for number in heeded}
    try:
        yield received
    finally:
        for number, handler in earlier.items():
            signal.signal(number, handler)


def _hang_up(channel: socket.socket) -> None:
    with suppress(OSError):
        channel.shutdown(socket.SHUT_WR)
