"""The measurements in one sample's own table: counts by gene, or a measure by tract."""

import pandas as pd

from ract_lib.config.inputs import FeatureSource, LongColumns
from ract_lib.readers import columns as known
from ract_lib.readers.formats import Measurements
from ract_lib.readers.labels import require_unique, tract_name
from ract_lib.readers.shapes.long import cell_means, features_of_rows, has_nodes, select_measure
from ract_lib.readers.shapes.matrix import gene_annotation
from ract_lib.readers.shapes.metrics import fields_of
from ract_lib.readers.shapes.nodes import node_name, node_numbers
from ract_lib.readers.tabular import Table
from ract_lib.records import Notice


def read_unmarked(table: Table, source: FeatureSource) -> Measurements:
    """Read a table whose format has no reader of its own for one sample."""
    names_at = names_column(table, source)
    if names_at is None and source.format is None and not table.text_columns:
        return read_profiles(table, source)
    return read_rows(table, source, names_at)


def names_column(table: Table, source: FeatureSource) -> int | None:
    stated = (source.columns or LongColumns()).feature or source.id_column
    return table.choose(stated, *known.REGION_IDS, *known.GENE_IDS, "bundlename", "name")


def read_named_rows(table: Table, source: FeatureSource, genes: bool = False) -> Measurements:
    if (names_at := names_column(table, source)) is None:
        raise table.error("has no column that names the features; set `columns.feature`")
    return read_rows(table, source, names_at, genes)


def read_rows(
    table: Table, source: FeatureSource, names_at: int | None, genes: bool = False
) -> Measurements:
    """Read a row per feature, or per node of a tract."""
    names_at = min(table.text_columns, default=0) if names_at is None else names_at
    source = _with_stacked_measures(table.measured(), source, names_at)
    table, metric, remarks = select_measure(table, source, {names_at})
    names = table.labels(names_at, "name")
    if has_nodes(table):
        codes, features = features_of_rows(table, names, source)
        means = cell_means(table, metric, codes, (1, len(features)), source)[0]
        return Measurements(features, means, remarks, format="afq")
    if genes or table.keys[names_at] in known.GENE_IDS:
        return Measurements(names, metric.values(table), remarks, True, gene_annotation(table))
    names = [tract_name(name) for name in names]
    advice = "; if its rows hold different measures, set `metric` and `columns.metric`"
    require_unique(names, "feature", table.path, lambda row: table.place(row, names_at), advice)
    return Measurements(names, metric.values(table), remarks)


def _with_stacked_measures(table: Table, source: FeatureSource, names_at: int) -> FeatureSource:
    """Where features repeat, find the column that names each row's measure by what it holds."""
    stated = source.columns or LongColumns()
    if stated.metric or not source.metric or len(set(table.column(names_at))) == len(table.rows):
        return source
    for column in sorted(table.text_columns - {names_at}):
        # Paths of maps name the measure too.
        measures = {cell for cell in table.column(column) if "/" not in cell and ".nii" not in cell}
        if len(measures) > 1 and fields_of(source.metric, sorted(measures)):
            stated = stated.model_copy(update={"metric": table.header[column]})
            return source.model_copy(update={"columns": stated})
    return source


def read_profiles(table: Table, source: FeatureSource) -> Measurements:
    """Read a row per segment, as TractSeg writes them, with 0 where it found no streamline."""
    tracts = table.measured().header
    require_unique(tracts, "tract", table.path, lambda column: table.place(None, column))
    segments = pd.DataFrame(table.numbers(range(len(tracts))))
    nodes_at = table.find(*known.NODE_IDS)
    segments = segments.mask(segments == 0).drop(columns=[] if nodes_at is None else [nodes_at])
    if source.nodes == "keep":
        return _each_segment(table, segments)
    rule = Notice("Each tract's value is the mean over its segments; zeros count as missing.")
    names = [tracts[at] for at in segments]
    return Measurements(names, segments.mean().to_numpy(), [rule], format="tractseg")


def _each_segment(table: Table, segments: pd.DataFrame) -> Measurements:
    stated = node_numbers(table)
    segments.index = pd.Index(range(1, len(segments) + 1) if stated is None else stated)
    require_unique([*map(str, segments.index)], "node", table.path, table.place)
    segments = segments.sort_index()
    names = [node_name(table.header[at], node) for at in segments for node in segments.index]
    numbered = ", numbered from 1" * (stated is None)
    rule = Notice(f"Each segment of a tract is a feature{numbered}; zeros count as missing.")
    return Measurements(names, segments.to_numpy().ravel(order="F"), [rule], format="tractseg")
