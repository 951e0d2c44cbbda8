"""Cut an experiment's units into jobs, keeping every shard that an earlier run finished."""

import re
from math import ceil
from pathlib import Path

from ract_lib.pipeline.provenance import stored

_SHARD_NAME = re.compile(r"(\d+)-(\d+)\.parquet")

JOB_SECONDS = 0.3  # that any job takes, where `ract run` forks it
# Of each shard that is still to be made. The rules fill it in as they plan, for the progress bar.
expected_seconds: dict[str, float] = {}


def finished_shards(folder: Path, made_from: list[str]) -> list[range]:
    return [
        range(int(found[1]), int(found[2]))
        for file in folder.glob("*.parquet")
        if (found := _SHARD_NAME.fullmatch(file.name)) and stored(file) == made_from
    ]


def cut(total: int, largest: int, finished: list[range]) -> list[range]:
    """Shards that cover units 0 to `total` once each.

    Cluster jobs plan again while others finish, and get the same answer: a new shard starts only
    where no finished one does.
    """
    stops = dict(
        sorted((done.start, done.stop) for done in finished if done and done.stop <= total)
    )
    size, shards, start = total and ceil(total / ceil(total / largest)), [], 0
    while start < total:
        later = [other for other in stops if other > start]
        shards.append(range(start, stops.get(start) or min(start + size, total, *later)))
        start = shards[-1].stop
    return shards
