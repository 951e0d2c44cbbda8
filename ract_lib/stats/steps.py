"""Take labellings a few at a time, so that slow work can report its progress."""

from collections.abc import Iterable, Iterator
from itertools import groupby

STEP = 64


def in_steps(consecutive: Iterable[int]) -> Iterator[range]:
    """Steps end at multiples of `STEP`, so that the kernel's vectors are full."""
    for _, numbers in groupby(consecutive, lambda number: number // STEP):
        step = list(numbers)
        yield range(step[0], step[-1] + 1)
