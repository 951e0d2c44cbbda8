"""The time left in a run, from the work that is expected of its jobs and the pace so far."""

from collections.abc import Iterable
from time import monotonic

from ract_lib.pipeline.shards import JOB_SECONDS, expected_seconds
from ract_lib.wording import duration

_SECONDS_TO_JUDGE_BY = 10


class Remaining:
    def __init__(self) -> None:
        self.restart()

    def restart(self) -> None:
        """Downloading and preparing say nothing about the pace of the tests."""
        self._since, self._work_done = monotonic(), 0.0

    def finish(self, output: str) -> None:
        self._work_done += JOB_SECONDS + expected_seconds.get(output, 0)
        expected_seconds[output] = 0

    def text(self, jobs_left: int, running: Iterable[tuple[str, float]]) -> str:
        """`running` holds each running job's output, and the share of it that is done."""
        under_way = sum(share * expected_seconds.get(output, 0) for output, share in running)
        done, elapsed = self._work_done + under_way, monotonic() - self._since
        if elapsed < _SECONDS_TO_JUDGE_BY or not done:
            return ""
        left = sum([*expected_seconds.values()]) + JOB_SECONDS * jobs_left - under_way
        return f", about {duration(elapsed * left / done)} left"
