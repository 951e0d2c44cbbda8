"""Finds the C extension, and chooses among its builds for different instruction sets."""

import importlib
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any, Literal, get_args

from ract_lib.errors import InputError
from ract_lib.stats.options import require_choice

Backend = Literal["auto", "compiled", "numpy"]

native: Any
try:
    native = importlib.import_module("ract_lib.stats.kernel._native")
except ImportError:
    native = None

_forced: str | None = None


def instruction_sets() -> tuple[str, ...]:
    """The builds that this CPU can run, fastest first; none without the extension."""
    return native.instruction_sets() if native else ()


def instruction_set() -> str:
    """The build in use: avx512, avx2, neon or baseline, or numpy without the extension."""
    return _forced or next(iter(instruction_sets()), "numpy")


@contextmanager
def use_instruction_set(name: str) -> Iterator[None]:
    """Make the `Spectra` and `Entrywise` that are created in this block use one build."""
    global _forced
    require_choice("instruction set", name, instruction_sets())
    previous, _forced = _forced, name
    try:
        yield
    finally:
        _forced = previous


def choose_backend(backend: Backend) -> Backend:
    """Resolve `auto` to `compiled` or `numpy`. The kernel beats LAPACK at every size measured."""
    require_choice("backend", backend, get_args(Backend))
    if backend == "compiled" and not native:
        raise InputError("backend is 'compiled', but the kernel was not built at installation")
    if backend != "auto":
        return backend
    if not native:
        _notify_once()
    return "compiled" if native else "numpy"


@cache
def _notify_once() -> None:
    logging.getLogger(__name__).warning(
        "The compiled kernel is missing, so permutations run in NumPy, many times slower. "
        "To build it, install GCC or Clang and reinstall this package."
    )
