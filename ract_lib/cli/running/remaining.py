"""The time left in a run's shards, from what is expected of them and the pace so far."""

from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

_SECONDS_TO_JUDGE_BY = 10


class Progress(NamedTuple):
    share: float  # of a job's work
    seconds: float  # which that took


def seconds_left(expected: Mapping[str, float], progress: Mapping[str, Progress]) -> float:
    """Summed over jobs, or 0 if it is too early to say. Both mappings are by output file.

    Each kind of experiment has its own pace, since some stop early more often than others.
    """
    took, done, to_do = (defaultdict[str, float](float) for _ in range(3))
    for file, seconds in expected.items():
        kind, (share, spent) = file.rsplit("/", 2)[0], progress.get(file, (0, 0))
        took[kind] += spent
        done[kind] += share * seconds
        to_do[kind] += (1 - share) * seconds
    timed = [kind for kind in done if done[kind] and took[kind] >= _SECONDS_TO_JUDGE_BY]
    if not timed:
        return 0
    overall = sum(took[kind] for kind in timed) / sum(done[kind] for kind in timed)
    return sum(
        to_do[kind] * (took[kind] / done[kind] if kind in timed else overall) for kind in to_do
    )
