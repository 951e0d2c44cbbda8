"""Cut a study's replicates into jobs, keeping every shard that an earlier run finished."""

import re
from math import ceil
from pathlib import Path

_SHARD_NAME = re.compile(r"(\d+)-(\d+)\.parquet")


def shard_files(folder: Path, total: int, largest: int) -> list[Path]:
    """Files that cover replicates 0 to `total` once each.

    Cluster jobs plan again while others finish, and get the same answer: a new shard starts only
    where no finished one does.
    """
    finished: dict[int, int] = {}
    for file in folder.glob("*.parquet"):
        if (found := _SHARD_NAME.fullmatch(file.name)) and int(found[1]) < int(found[2]) <= total:
            finished[int(found[1])] = max(int(found[2]), finished.get(int(found[1]), 0))
    size = ceil(total / ceil(total / largest))
    files, start = [], 0
    while start < total:
        later = [other for other in finished if other > start]
        stop = finished.get(start) or min(start + size, total, *later)
        files.append(folder / f"{start}-{stop}.parquet")
        start = stop
    return files


def shard_range(file: Path) -> range:
    start, stop = file.stem.split("-")
    return range(int(start), int(stop))
