"""ENIGMA's region averages: the combined table, or a file per subject."""

import numpy as np

from ract_lib.config.inputs import FeatureSource
from ract_lib.readers.formats import Evidence, Format, Measurements, Request
from ract_lib.readers.labels import with_notices
from ract_lib.readers.shapes.long import is_long, read_long, select_measure
from ract_lib.readers.shapes.matrix import read_matrix
from ract_lib.readers.shapes.single import read_named_rows
from ract_lib.readers.tabular import Table
from ract_lib.records import FeatureTable, Notice

_OVERLAP = Notice(
    "ENIGMA's table has overlapping regions, such as ACR beside ACR-L and ACR-R. These were kept; "
    "`filter.exclude` can leave some out."
)


def _read_combined(table: Table, request: Request) -> FeatureTable:
    if is_long(table):
        return read_long(table, request)
    return with_notices(read_matrix(table, request), _OVERLAP)


def _read_subject(table: Table, source: FeatureSource) -> Measurements:
    regions = read_named_rows(table, source)
    rows = select_measure(table, source, ())[0]
    regions.values[rows.numbers([rows.require("nVoxels")])[:, 0] == 0] = np.nan
    return regions


ENIGMA = Format(
    Evidence.HINT,
    lambda table, source: {"averagefa", "subjectid"} <= set(table.keys),
    _read_combined,
    is_sample=lambda table: table.find("nVoxels") is not None,
    read_sample=_read_subject,
)
