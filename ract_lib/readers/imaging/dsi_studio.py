"""DSI Studio's statistics: a row per measure, and a column per tract or a file for each."""

import numpy as np

from ract_lib.config.inputs import FeatureSource
from ract_lib.readers.formats import Format, Measurements
from ract_lib.readers.labels import require_unique
from ract_lib.readers.shapes.metrics import choose_metric
from ract_lib.readers.tabular import Table, is_number, name_key
from ract_lib.records import Notice
from ract_lib.wording import listed

_SIZES = ("numberoftracts", "voxelcounts")  # the first measure of a tract, and of a region


def _lacks_header(table: Table) -> bool:
    return table.keys[0] in _SIZES and (len(table.header) == 2 or any(map(is_number, table.header)))


def _is_statistics(table: Table) -> bool:
    return _lacks_header(table) or any(
        name_key(name) in _SIZES for name in table.take(range(len(table.rows))[:5]).column(0)
    )


def _is_remark(table: Table, column: int) -> bool:
    has_numbers = any(cell[:1].isdecimal() for cell in table.column(column))
    return not has_numbers and (column in table.text_columns or not table.header[column])


def _read_statistics(table: Table, source: FeatureSource) -> Measurements:
    if is_one_tract := _lacks_header(table):
        table = table.headed(["", "", *table.header[2:]])
    others = range(1, len(table.measured().header))
    remarks = [n for n in others if _is_remark(table, n)]
    columns = [1] if is_one_tract else [n for n in others if n not in remarks]
    tracts = [table.header[n] for n in columns]
    if not is_one_tract:
        require_unique(tracts, "tract", table.path, lambda n: table.place(None, columns[n]))
    measures, values = table.column(0), table.numbers(columns)
    sizes = values[[name_key(name) in _SIZES for name in measures]]
    # DSI Studio writes zeros, or nothing more, for a tract in which it found no streamline.
    is_empty = (sizes == 0).any(axis=0)
    if is_empty.all():
        return Measurements(tracts, np.full(len(tracts), np.nan))
    metric = choose_metric(list(dict.fromkeys(measures)), source.metric, table)
    chosen = values[[measures.index(field) for field in metric.fields]].sum(axis=0) / metric.divisor
    notices = [metric.notice(), Notice("A tract without streamlines counts as missing.")]
    if names := [table.header[n] for n in remarks if table.header[n]]:
        notices.append(Notice(f"Left out {listed(names)}: not numbers."))
    return Measurements(tracts, np.where(is_empty, np.nan, chosen), notices)


DSI_STUDIO = Format(is_sample=_is_statistics, read_sample=_read_statistics)
