"""Cut an experiment's units into jobs, keeping every shard that an earlier run finished."""

import re
from math import ceil
from pathlib import Path

from ract_lib.config.model import Sharding
from ract_lib.experiments.base import Context, Experiment
from ract_lib.experiments.full_tests import FullTests
from ract_lib.experiments.large_tests import Permutations, Spread
from ract_lib.pipeline.provenance import stored

_SHARD_NAME = re.compile(r"(\d+)-(\d+)\.parquet")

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


def cut_labellings(test: Permutations, sharding: Sharding, finished: list[range]) -> list[range]:
    """No shard spans two rounds. `sharding.size` counts whole tests, and so plays no part."""
    shards, largest = [], test.per_job(60 * sharding.minutes)
    for each in test.rounds:
        first = each.start
        own = [range(at.start - first, at.stop - first) for at in finished if at.start in each]
        shards += [each[at.start : at.stop] for at in cut(len(each), largest, own)]
    return shards


def job_count(experiment: Experiment, context: Context, sharding: Sharding) -> int:
    """How many shards a fresh run computes, those of large tests' labellings among them."""
    if not (units := experiment.units(context)):
        return 0
    count = ceil(units / sharding.units_per_job(experiment.cost(context).seconds))
    if isinstance(experiment, FullTests):
        for test in Spread(experiment, context, 60 * sharding.minutes).large.values():
            count += sum(
                ceil(len(each) / test.per_job(60 * sharding.minutes)) for each in test.rounds
            )
    return count
