"""Several files of one sample, such as its hemispheres or its tracts, as one."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ract_lib.errors import InputError
from ract_lib.readers.formats import Measurements
from ract_lib.records import Notice
from ract_lib.wording import listed

_SIDES = {"lh": "lh", "left": "lh", "l": "lh", "rh": "rh", "right": "rh", "r": "rh"}
_SUFFIXES = re.compile(r"([._](stats?|txt|tsv|csv|xlsx|tt|trk|tck|gz))+$", re.IGNORECASE)
# These tell scans apart, and two scans of one tract are not two features.
_SCAN = re.compile(
    r"(?i)(?<![^\W_])((ses|run|acq|dir|rec|space)-[^\W_]+|(ses|session|visit|tp|scan)_?\d+)"
)


class Part(NamedTuple):
    sample: str
    name: str  # of the file, or of the folder if only there the pattern has a `*`

    def own_name(self) -> str:
        """Return `CST_L` for `sub-01_ses-1.fib.gz.CST_L.stat.txt`."""
        return self.without_sample().strip("._- ").rpartition(".")[2].strip("_- ")

    def side(self) -> str | None:
        words = re.split(r"[\W_]+", self.without_sample().lower())
        return next((_SIDES[word] for word in words if word in _SIDES), None)

    def without_sample(self) -> str:
        sample = rf"(?<![^\W_])(sub-)?{re.escape(self.sample)}(?![^\W_])"
        return _SCAN.sub("", re.sub(sample, "", _SUFFIXES.sub("", self.name), count=1))


def duplicate(sample: str, first: Path, second: Path) -> InputError:
    cause = f"duplicate sample id '{sample}', which {first} has too; narrow the pattern"
    return InputError(cause, second)


def one_file_each(files: Mapping[Part, Path]) -> dict[str, Path]:
    found: dict[str, Path] = {}
    for part, path in files.items():
        if found.setdefault(part.sample, path) != path:
            raise duplicate(part.sample, found[part.sample], path)
    return found


def join_parts(
    files: Mapping[Part, Path], read: Sequence[Measurements]
) -> tuple[list[Measurements], list[Notice]]:
    """Return each sample's measurements. No two of its files may hold the same feature."""
    names = _by_side(
        {
            part: [name or part.own_name() or "tract" for name in each.names]
            for part, each in zip(files, read, strict=True)
        }
    )
    holders: dict[str, dict[str, Path]] = defaultdict(dict)
    pieces: dict[str, list[Measurements]] = defaultdict(list)
    for (part, path), each in zip(files.items(), read, strict=True):
        for name in names[part]:
            if (first := holders[part.sample].setdefault(name, path)) != path:
                raise duplicate(part.sample, first, path)
        pieces[part.sample].append(replace(each, names=names[part]))
    samples = [
        replace(
            own[0],
            names=[name for each in own for name in each.names],
            values=np.concatenate([each.values for each in own]),
        )
        for own in pieces.values()
    ]
    fullest = max(pieces, key=lambda sample: len(pieces[sample]))
    joined = [part.name for part in files if part.sample == fullest]
    notice = Notice(f"Each sample's files were joined, such as {listed(joined, 4)}.")
    return samples, [notice] if len(joined) > 1 else []


def _by_side(names: dict[Part, list[str]]) -> dict[Part, list[str]]:
    """Put the hemisphere before names that files of the left and of the right share."""
    sides = {part: part.side() for part in names}
    left, right = (
        {name for part in names if sides[part] == side for name in names[part]}
        for side in ("lh", "rh")
    )
    if left.isdisjoint(right):
        return names
    return {
        part: [f"{sides[part]}_{name}" for name in own] if sides[part] else own
        for part, own in names.items()
    }
