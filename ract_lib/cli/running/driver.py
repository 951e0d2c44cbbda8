"""Snakemake's own command line, in a process that reports to `ract run` over a socket.

It stops the run as soon as that socket closes, so it does not outlive a `ract` that was killed.
"""

import gc
import json
import logging
import os
import signal
import socket
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil

_SECONDS_TO_CANCEL = 8  # after cancelling, cluster executors may sleep for minutes


class Relay(logging.Filter):
    """Sends on the events that Snakemake defines for its logger plugins."""

    def __init__(self, channel: socket.socket):
        super().__init__()
        self._channel, self._turn = channel, threading.Lock()
        self._is_executing = False

    def filter(self, record: logging.LogRecord) -> bool:
        if event := self._event(vars(record)):
            with self._turn, suppress(OSError):
                self._channel.sendall(json.dumps(event).encode() + b"\n")
        return True

    def _event(self, record: dict[str, Any]) -> dict[str, Any] | None:
        match record.get("event"):
            case "run_info" if "stats" in record:
                return {"kind": "planned", "counts": record["stats"]}
            case "job_started":
                self._is_executing = True
            case "job_info" if self._is_executing:
                log = next(iter(record["log"]), None)
                if log:  # an earlier attempt's log must not be read as this one's
                    Path(log).unlink(missing_ok=True)
                job = {"job": record["jobid"], "rule": record["rule_name"], "log": log}
                return {"kind": "started", "wildcards": record["wildcards"], **job}
            case "job_finished":
                return {"kind": "finished", "job": record["job_id"]}
            case "job_error":
                about = {"said": record["rule_msg"] or "", "logs": record["log"]}
                return {"kind": "failed", "job": record["jobid"], **about}
            case "progress":
                return {"kind": "progress", "done": record["done"], "total": record["total"]}
            case _ if record["levelno"] >= logging.ERROR:
                return {"kind": "error", "text": str(record["msg"])}
            case _ if str(record["msg"]).startswith("Nothing to be done"):
                return {"kind": "planned", "counts": {"total": 0}}
        return None


def _stop_when_closed(channel: socket.socket) -> None:
    with suppress(OSError):
        channel.recv(1)
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stderr.fileno())  # its reader may be gone
    jobs = psutil.Process().children(recursive=True)
    signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGUSR1)
    _signal(jobs, signal.SIGTERM)
    time.sleep(_SECONDS_TO_CANCEL)
    _signal([*psutil.Process().children(recursive=True), psutil.Process()], signal.SIGKILL)


def _signal(processes: list[psutil.Process], number: int) -> None:
    for process in processes:
        with suppress(psutil.Error):
            process.send_signal(number)


def main() -> None:
    channel = socket.socket(fileno=int(sys.argv[1]))
    sys.argv[:2] = ["snakemake"]
    channel.set_inheritable(False)
    # Ctrl-C reaches us and `ract`. A second interrupt would cut short the cancelling of jobs.
    signal.signal(signal.SIGINT, lambda *_: None)
    signal.signal(signal.SIGUSR1, signal.default_int_handler)
    threading.Thread(target=_stop_when_closed, args=[channel], daemon=True).start()

    gc.disable()  # imports leave no garbage, and searching them for it takes half a second
    from snakemake import cli
    from snakemake.logging import logger

    gc.freeze()
    gc.enable()
    logger.addFilter(Relay(channel))
    cli.main()


if __name__ == "__main__":
    main()
