"""QSIRecon's scalarstats: a row per bundle and measure, for one subject or stacked for all."""

from dataclasses import replace

from ract_lib.config.inputs import FeatureSource, LongColumns
from ract_lib.readers.formats import Evidence, Format, Request
from ract_lib.readers.shapes.long import read_long
from ract_lib.readers.shapes.per_sample import needs_pattern
from ract_lib.readers.shapes.single import read_named_rows
from ract_lib.readers.tabular import Table
from ract_lib.records import FeatureTable

_COLUMNS = LongColumns(feature="bundle", metric="variable_name")


def _is_scalarstats(table: Table) -> bool:
    return {"bundle", "variablename"} <= set(table.keys)


def _with_columns(source: FeatureSource) -> FeatureSource:
    stated = source.columns.model_dump(exclude_none=True) if source.columns else {}
    return source.model_copy(update={"columns": _COLUMNS.model_copy(update=stated)})


def _read_stacked(table: Table, request: Request) -> FeatureTable:
    features = read_long(table, replace(request, source=_with_columns(request.source)))
    if len(features.values) == 1:
        raise needs_pattern(table.path, "qsirecon")
    return replace(features, format="qsirecon")


QSIRECON = Format(
    Evidence.SHAPE,
    lambda table, source: _is_scalarstats(table),
    _read_stacked,
    is_sample=_is_scalarstats,
    read_sample=lambda table, source: read_named_rows(table, _with_columns(source)),
)
