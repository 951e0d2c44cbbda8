"""Long tables, with a row per sample and feature, and AFQ's, with a row per node as well."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np
import pandas as pd

from ract_lib.config.inputs import FeatureSource, LongColumns
from ract_lib.readers import columns as known
from ract_lib.readers import limits
from ract_lib.readers.formats import Evidence, Format, Request
from ract_lib.readers.labels import labelled, prefaced, tract_name
from ract_lib.readers.samples.sheets import described
from ract_lib.readers.shapes.metrics import Metric, choose_metric, fields_of
from ract_lib.readers.shapes.nodes import by_node, require_same_nodes
from ract_lib.readers.tabular import Table, name_key
from ract_lib.records import FeatureTable, Notice

_FEATURE_IDS = (*known.REGION_IDS, *known.GENE_IDS, "variable", "name")
_METRIC_NAMES = ("metric", "measure", "scalar", "modality")
_USUAL_VALUES = (
    *("value", "unstranded", "count", "counts", "numreads", "expectedcount", "estcounts"),
    *("average", "mean", "expression"),
)
_NOT_MEASURES = known.SUBJECT_DESCRIPTIONS | known.GENE_DESCRIPTIONS | {""}


def is_long(table: Table) -> bool:
    samples_at, features_at = table.find(*known.SAMPLE_IDS), table.find(*_FEATURE_IDS)
    if samples_at is None or features_at is None:
        return False
    return len(set(table.column(samples_at))) <= len(table.rows) * 2 / 3


def read_long(table: Table, request: Request) -> FeatureTable:
    source, excluded = request.source, request.excluded
    stated = source.columns or LongColumns()
    samples_at = _role(table, stated.sample, known.SAMPLE_IDS, "sample")
    features_at = _role(table, stated.feature, _FEATURE_IDS, "feature")
    table, metric, notices = select_measure(table, source, {samples_at, features_at}, excluded)
    sample_codes, samples = pd.factorize(np.array(table.labels(samples_at, "sample id"), object))
    names = table.labels(features_at, "feature")
    names = names if table.find("Num_Fibers") is None else list(map(tract_name, names))
    feature_codes, features = features_of_rows(table, names, source)
    if source.nodes == "keep":
        require_same_nodes(
            pd.Categorical.from_codes(sample_codes, pd.Index(samples)),
            pd.Categorical.from_codes(feature_codes, pd.Index(features)),
            table.error,
        )
    shape = len(samples), len(features)
    values = cell_means(table, metric, sample_codes * len(features) + feature_codes, shape, source)
    rows = np.unique(feature_codes, return_index=True)[1]
    ids = samples.tolist()
    result = labelled(values, ids, features, table.path, lambda n: table.place(rows[n]))
    others = [
        column
        for column, key in enumerate(table.keys)
        if column not in (samples_at, features_at)
        and (column in table.text_columns or key in excluded or key in known.SUBJECT_DESCRIPTIONS)
    ]
    subjects = _subject_columns(table, others, sample_codes, ids, excluded)
    format = "afq" if has_nodes(table) else "long"
    return prefaced(replace(result, format=format, samples=subjects), notices)


def has_nodes(table: Table) -> bool:
    return table.find(*known.NODE_IDS) is not None


def features_of_rows(
    table: Table, names: list[str], source: FeatureSource
) -> tuple[np.ndarray, list[str]]:
    """Return each row's feature by position, and the features' names."""
    codes, distinct = pd.factorize(np.array(names, object))
    features = distinct.tolist()
    return by_node(table, codes, features) if source.nodes == "keep" else (codes, features)


def select_measure(
    table: Table, source: FeatureSource, keys: Collection[int], excluded: Collection[str] = ()
) -> tuple[Table, Metric, list[Notice]]:
    """Return the rows and the column that hold the wanted measure. `keys` label the rows."""
    stated = source.columns or LongColumns()
    wanted, notices = source.metric, []
    stacked_at = table.choose(stated.metric, *_METRIC_NAMES)
    if stacked_at is not None and stacked_at in table.text_columns and stacked_at not in keys:
        measures = table.column(stacked_at)
        chosen = choose_metric(list(dict.fromkeys(measures)), wanted, table)
        if chosen.divisor > 1:
            raise table.error(f"has no rows of the measure '{wanted}'", None, stacked_at)
        table = table.take(n for n, measure in enumerate(measures) if measure in chosen.fields)
        wanted = None
        notices.append(chosen.notice())
    fields = [
        table.header[column]
        for column, key in enumerate(table.keys)
        if column not in {*keys, *table.text_columns}
        and key not in {*_NOT_MEASURES, *known.NODE_IDS, *excluded}
    ]
    if stated.value:
        metric = Metric((table.header[table.require(stated.value)],))
    elif (usual := _usual_values(table, wanted, fields)) is not None:
        metric = Metric((table.header[usual],))
    else:
        metric = choose_metric(fields, wanted, table)
    if len(fields) > 1 or source.metric:
        notices.append(metric.notice())
    if has_nodes(table) and source.nodes == "mean":
        notices.append(Notice("Each tract's value is the mean over its nodes that have one."))
    return table, metric, notices


def cell_means(
    table: Table, metric: Metric, cells: np.ndarray, shape: tuple[int, int], source: FeatureSource
) -> np.ndarray:
    """Put each row's value in its cell of a matrix. Only the nodes of a tract may share one."""
    limits.check_limit(shape[0] * shape[1], limits.MAX_VALUES, "values", table.path)
    entries = cells
    if source.nodes == "mean" and (nodes_at := table.find(*known.NODE_IDS)) is not None:
        node_codes, nodes = pd.factorize(np.array(table.column(nodes_at), object))
        entries = cells * len(nodes) + node_codes
    if (repeated := pd.Index(entries).duplicated()).any():
        row = int(repeated.argmax())
        first = int((entries == entries[row]).argmax())
        raise table.error(
            f"is a duplicate: {table.place(first)} has the same sample and feature. Choose one "
            "session with `select.where`, or name the column of measures in `columns.metric`",
            row,
        )
    means = pd.Series(metric.values(table)).groupby(cells).mean()
    values = np.full(shape, np.nan)
    values.flat[means.index.to_numpy()] = means.to_numpy()
    return values


def _usual_values(table: Table, wanted: str | None, fields: list[str]) -> int | None:
    if wanted is None:
        return table.find(*_USUAL_VALUES)
    # A file of one measure, such as ENIGMA's, does not say which measure it is.
    is_named = table.find(wanted) is not None or fields_of(wanted, fields)
    return None if is_named else table.find("value", "average", "mean")


def _role(table: Table, stated: str | None, usual: tuple[str, ...], role: str) -> int:
    if (column := table.choose(stated, *usual)) is None:
        raise table.error(f"cannot tell which column names the {role}; set `columns.{role}`")
    return column


def _subject_columns(
    table: Table, columns: list[int], codes: np.ndarray, ids: list[str], excluded: Collection[str]
) -> pd.DataFrame | None:
    """Return the columns that have one value per subject, whether on every row or on one."""
    cells = described(table, None, columns)
    by_subject = cells.groupby(codes)
    constant = []
    for name, count in by_subject.nunique().items():
        if count.max() <= 1:
            constant.append(name)
        elif name_key(name) in excluded:
            filled = cells[name][codes == count.idxmax()].dropna()
            first, row = filled.index[0], (filled != filled.iloc[0]).idxmax()
            raise table.error(
                f"'{ids[count.idxmax()]}' has '{filled[row]}' here, but '{filled[first]}' at "
                f"{table.place(first)}",
                row,
                table.require(name),
            )
    if not constant:
        return None
    subjects = by_subject[constant].first().set_axis(pd.Index(ids)).astype(object)
    first_lines = np.array(table.lines)[np.unique(codes, return_index=True)[1]]
    subjects.attrs["lines"] = dict(zip(ids, first_lines.tolist(), strict=True))
    return subjects


LONG = Format(
    Evidence.SHAPE,
    lambda table, source: bool(source.columns) or (not source.orientation and is_long(table)),
    read_long,
)
