"""Feature tables: which format a source has, and the reader for it."""

from collections.abc import Collection
from pathlib import Path

from ract_lib.config.inputs import FeatureSource
from ract_lib.errors import InputError
from ract_lib.readers.layout import read_table
from ract_lib.readers.matrix import read_matrix
from ract_lib.readers.text import require_file
from ract_lib.records import FeatureTable


def feature_files(source: FeatureSource) -> list[Path]:
    if source.path is None:
        raise InputError("`features` needs a `path`")
    return [require_file(source.path)]


def read_features(
    source: FeatureSource, known_ids: Collection[str] = (), exclude: Collection[str] = ()
) -> FeatureTable:
    return read_matrix(read_table(feature_files(source)[0], source), source, known_ids, exclude)
