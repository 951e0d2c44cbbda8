"""What a feature format provides. `config.formats.FEATURE_FORMATS` registers each by name."""

import pkgutil
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from functools import cache
from pathlib import Path

import numpy as np

from ract_lib.config.formats import FEATURE_FORMATS
from ract_lib.config.inputs import FeatureSource
from ract_lib.readers.labels import Annotation
from ract_lib.readers.tabular import Table
from ract_lib.records import FeatureTable, Notice

# How firmly a format is recognised: by a mark of its own, by how rows repeat, by columns that only
# it has, by usual names, or not at all. Of those that recognise a file, the firmest reads it.
Evidence = IntEnum("Evidence", ["SIGNATURE", "SHAPE", "COLUMNS", "HINT", "NONE"])


@dataclass(frozen=True)
class Request:
    path: Path
    source: FeatureSource
    known_ids: Collection[str]  # the sample sheet's
    excluded: frozenset[str]  # the `name_key` of each column that describes the samples


@dataclass(frozen=True)
class Measurements:
    """What one sample's own file holds."""

    names: Sequence[str]  # a lone empty one is taken from the name of the file
    values: np.ndarray
    notices: Sequence[Notice] = ()
    genes: bool = False
    annotation: Annotation = field(default_factory=dict)
    format: str = ""


@dataclass(frozen=True)
class Format:
    """A test and a reader for each way in which a format comes. Most come in only one."""

    evidence: Evidence = Evidence.COLUMNS
    # A table of all samples.
    is_table: Callable[[Table, FeatureSource], bool] = lambda table, source: False
    read_table: Callable[[Table, Request], FeatureTable] | None = None
    # A table per sample.
    is_sample: Callable[[Table], bool] = lambda table: False
    read_sample: Callable[[Table, FeatureSource], Measurements] | None = None
    # A file per sample that the format parses itself; None leaves it to be read as a table.
    open_sample: Callable[[Path, FeatureSource], Measurements | None] = lambda path, source: None
    # Anything else: a binary file, a folder, images.
    is_path: Callable[[Request], bool] = lambda request: False
    read_path: Callable[[Request], FeatureTable] | None = None
    # The files that it opens beside those that `path` names. Every source is put to this.
    other_files: Callable[[Path, FeatureSource], Iterable[Path]] = lambda path, source: ()


@cache
def formats() -> dict[str, Format]:
    """Return the formats by name, the firmest evidence first."""
    found = {name: pkgutil.resolve_name(place) for name, place in FEATURE_FORMATS.items()}
    return dict(sorted(found.items(), key=lambda entry: entry[1].evidence))


def sample_format(table: Table) -> str | None:
    """Name the tool that wrote a table, if it is one that writes a file per sample."""
    return next((name for name, format in formats().items() if format.is_sample(table)), None)
