"""Feature tables: finding a source's format, and handing the source to it."""

from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

from ract_lib.config.inputs import FeatureSource
from ract_lib.errors import InputError
from ract_lib.readers.formats import Evidence, Request, formats, sample_format
from ract_lib.readers.labels import prefaced
from ract_lib.readers.shapes.joined import join_tables, matching_files
from ract_lib.readers.shapes.nodes import nodes_of
from ract_lib.readers.shapes.per_sample import (
    find_samples,
    is_pattern,
    needs_pattern,
    read_per_sample,
)
from ract_lib.readers.shapes.rows import Joining
from ract_lib.readers.shapes.wanted import read_wanted
from ract_lib.readers.tabular import Table, name_key, read_table, require_file
from ract_lib.records import FeatureTable


def feature_files(source: FeatureSource) -> list[Path]:
    """Return every file that `read_features` would open."""
    return list(dict.fromkeys(file for path in _paths(source) for file in _files(path, source)))


def _files(path: Path, source: FeatureSource) -> list[Path]:
    if is_pattern(path):
        named = list(find_samples(path, source).values())
    else:
        named = [] if path.is_dir() else [require_file(path)]
    others = (file for format in formats().values() for file in format.other_files(path, source))
    return [*named, *others]


def read_features(
    source: FeatureSource,
    known_ids: Collection[str] = (),
    exclude: Collection[str] = (),
    joining: Joining | None = None,
) -> FeatureTable:
    """Read measurements as samples by features.

    `known_ids`, the sample sheet's ids, tell a table's id column and orientation. Columns named in
    `exclude` describe the samples, and go to `samples` even if they hold numbers.
    """
    files = tuple(feature_files(source))
    excluded, tables = frozenset(map(name_key, exclude)), {}
    for path in _paths(source):
        own = source.model_copy(update={"path": path, "more_paths": []})
        name, features = _read(Request(path, own, known_ids, excluded), joining or Joining())
        tables[path] = replace(features, format=features.format or name)
    table = join_tables(tables, excluded) if len(tables) > 1 else tables[path]
    if source.nodes == "keep" and nodes_of(table.values.columns).empty:
        cause = (
            "has no nodes for `nodes: keep`; a long table needs a column nodeID, node or segment"
        )
        raise InputError(cause, source.paths[0])
    return replace(table, files=files)


def _paths(source: FeatureSource) -> list[Path]:
    if source.path is None:
        raise InputError("needs a `path` to read from", place="features")
    return list(dict.fromkeys(file for path in source.paths for file in matching_files(path)))


def _read(request: Request, joining: Joining) -> tuple[str, FeatureTable]:
    path, source = request.path, request.source
    for name, format in formats().items():
        if format.read_path and (name == source.format or format.is_path(request)):
            return name, format.read_path(request)
    if is_pattern(path):
        return source.format or "long", read_per_sample(find_samples(path, source), source)
    table = read_table(path, source).measured()
    name = source.format or _detect(table, source)
    if formats()[name].read_table is None:
        raise needs_pattern(path, name)
    return name, prefaced(read_wanted(formats()[name], table, request, joining), table.notices)


def _detect(table: Table, source: FeatureSource) -> str:
    name = next(name for name, format in formats().items() if format.is_table(table, source))
    if formats()[name].evidence >= Evidence.HINT and not source.orientation:
        single = sample_format(table)
        # Counts without a header have no mark; in a wider table, the numbers name samples.
        if single and (formats()[single].evidence < Evidence.NONE or len(table.header) == 2):
            raise needs_pattern(table.path, single)
    return name
