"""Firehose's tables, in which a second header row names the measure of each sample's columns."""

from ract_lib.config.inputs import FeatureSource
from ract_lib.readers.formats import Evidence, Format, Request
from ract_lib.readers.labels import with_notices
from ract_lib.readers.shapes.matrix import samples_in_columns
from ract_lib.readers.shapes.metrics import choose_metric
from ract_lib.readers.tabular import Table
from ract_lib.records import FeatureTable


def _is_firehose(table: Table, source: FeatureSource) -> bool:
    return bool(table.subheader) and table.keys[0] == "hybridizationref"


def _read_firehose(table: Table, request: Request) -> FeatureTable:
    if not table.subheader:
        raise table.error("lacks Firehose's second header row, which names the measures")
    columns, measures = range(1, len(table.header)), table.subheader
    numeric = dict.fromkeys(measures[n] for n in columns if n not in table.text_columns)
    metric = choose_metric(list(numeric), request.source.metric, table)
    others = {n for n in columns if measures[n] not in metric.fields}
    return with_notices(samples_in_columns(table, request, 0, others), metric.notice())


FIREHOSE = Format(Evidence.SIGNATURE, _is_firehose, _read_firehose)
