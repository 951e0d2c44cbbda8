"""What a job tells its log and its user."""

import logging
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from time import monotonic

from ract_lib.errors import InputError

logger = logging.getLogger("ract_lib")
_SECONDS_BETWEEN_REPORTS = 10


@contextmanager
def job_log(path: str, subject: str | None = None) -> Iterator[None]:
    """Log to `path`, and warnings to stderr too. What a user can mend shows no traceback."""
    to_file, to_user = logging.FileHandler(path, "w", "utf-8"), logging.StreamHandler()
    to_file.setFormatter(logging.Formatter("%(levelname)s: %(message)s"))
    to_user.setLevel(logging.WARNING)
    logger.setLevel(logging.INFO)
    logger.handlers = [to_file, to_user]
    logging.raiseExceptions = False  # a full disk must not bury its own message
    about = "" if subject is None else f"'{subject}': "
    try:
        yield
    except InputError as error:
        logger.error("%s%s", about, error)
        sys.exit(1)
    except OSError as error:
        logger.error("%s%s", about, InputError(error.strerror or str(error), error.filename))
        sys.exit(1)
    except Exception:
        logger.error("%sthis is a fault in RACT\n%s", about, traceback.format_exc())
        sys.exit(1)
    finally:
        logger.handlers = []
        with suppress(OSError):
            to_file.close()


def reported(units: range, target: Path) -> Iterator[int]:
    """Yield the units, logging now and then how far the job is."""
    last = monotonic()
    for done, unit in enumerate(units):
        if monotonic() - last > _SECONDS_BETWEEN_REPORTS:
            logger.info("%s: %d of %d done", target.name, done, len(units))
            last = monotonic()
        yield unit
