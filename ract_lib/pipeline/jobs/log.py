"""What a job tells its log and its user.

A log holds one JSON object on each line. `ract run` follows these files, since a cluster job has no
other way to reach the terminal: it shows each `count`, and each `text` whose `level` is above INFO.
"""

import gc
import io
import json
import logging
import os
import sys
import traceback
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stderr, suppress
from time import monotonic, process_time

from ract_lib.errors import InputError

logger = logging.getLogger("ract_lib")
_NOTE = logging.INFO + 5
_SECONDS_BETWEEN_REPORTS = 10


@contextmanager
def job_log(path: str, subject: str | None = None) -> Iterator[None]:
    """Log to `path`, and all but INFO to stderr too. A failure is one line, with no traceback."""
    gc.freeze()  # searching the imported modules for garbage, at exit too, takes 0.2 s
    to_user = logging.StreamHandler()
    to_user.setLevel(_NOTE)
    logging.addLevelName(_NOTE, "NOTE")
    logging.raiseExceptions = False  # a full disk must not bury its own message
    logger.setLevel(logging.DEBUG)
    logger.handlers = [to_user]
    with ExitStack() as stack:
        stack.callback(logger.handlers.clear)
        try:
            logger.addHandler(stack.enter_context(_file_handler(path)))
            if not sys.stderr.isatty():
                stack.enter_context(redirect_stderr(_Notes()))
            start_up = process_time()
            yield
            work = process_time() - start_up + sum(os.times()[2:4])  # with its own processes'
            logger.info("CPU: %.2f s to start, %.2f s of work", start_up, work)
        except Exception as error:
            if not isinstance(error, InputError):
                for line in traceback.format_exc().splitlines():
                    logger.debug("%s", line)
            logger.error("%s%s", "" if subject is None else f"'{subject}': ", _cause(error, path))
            sys.exit(1)


def reported(units: range) -> Iterator[int]:
    """Yield the units, logging now and then how far the job is."""
    last = monotonic()
    for done, unit in enumerate(units):
        if monotonic() - last > _SECONDS_BETWEEN_REPORTS:
            logger.info("at work", extra={"count": (done, len(units))})
            last = monotonic()
        yield unit


def _cause(error: Exception, log: str) -> str:
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, OSError):
        return str(InputError(error.strerror or str(error), error.filename))
    if isinstance(error, MemoryError):
        return "the job ran out of memory"
    return f"this is a fault in RACT ({error!r}); {log} has the details"


@contextmanager
def _file_handler(path: str) -> Iterator[logging.Handler]:
    handler = logging.FileHandler(path, "w")
    handler.setFormatter(_AsJson())
    try:
        yield handler
    finally:
        with suppress(OSError):
            handler.close()


class _AsJson(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        count = {"count": record.count} if hasattr(record, "count") else {}
        return json.dumps({"level": record.levelname, "text": record.getMessage(), **count})


class _Notes(io.StringIO):
    """Stands in for stderr, so that the progress of a download reaches the log."""

    def write(self, text: str) -> int:
        if text.strip():
            logger.log(_NOTE, "%s", text.rstrip())
        return len(text)
