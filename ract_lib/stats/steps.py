"""Take labellings a few at a time, so that slow work can report its progress."""

from collections.abc import Iterable, Iterator
from itertools import islice

STEP = 64


def in_steps(consecutive: Iterable[int]) -> Iterator[range]:
    numbers = iter(consecutive)
    while step := list(islice(numbers, STEP)):
        yield range(step[0], step[-1] + 1)
