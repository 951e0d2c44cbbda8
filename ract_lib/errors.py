"""Errors that a user can mend. The CLI and the workflow print them without a traceback."""

from pathlib import Path

OUT_OF_MEMORY = "out of memory: the input is too large for what this process is allowed"


class InputError(ValueError):
    """Bad input, with its file and the place in it where there is one."""

    def __init__(self, cause: str, path: Path | str | None = None, place: str | None = None):
        where = ", ".join(str(part) for part in (path, place) if part)
        super().__init__(f"{where}: {cause}" if where else cause)


class ConfoundedError(InputError):
    """A covariate's effect cannot be told from that of the batches."""


class ServiceError(InputError):
    """A remote service refused, failed or sent something unusable."""
