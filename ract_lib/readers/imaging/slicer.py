"""SlicerDMRI's tract measurements, and the group files that whitematteranalysis makes of them."""

import re
from dataclasses import replace
from pathlib import PureWindowsPath

from ract_lib.config.inputs import FeatureSource
from ract_lib.readers.samples.sheets import id_column
from ract_lib.readers.shapes.matrix import samples_in_rows
from ract_lib.readers.shapes.metrics import choose_metric
from ract_lib.readers.tabular.delimited import SEPARATOR, split
from ract_lib.readers.tabular.table import Table
from ract_lib.records import FeatureTable

_GROUP_COLUMN = re.compile(
    r"(.+?)\.((?:Num_Points|Num_Fibers|Mean_Length|Num_Clamp\w*|EstimatedUncertainty|FreeWater"
    r"|Normalized\w+|tensors?_?\d?|(?:FA|MD|trace)\d|FractionalAnisotropy|MeanDiffusivity)"
    r"(?:\..+)?)",
    re.IGNORECASE,
)


def is_slicer(table: Table) -> bool:
    return table.find("Num_Fibers") is not None or _has_row_layout(table)


def is_group_file(table: Table) -> bool:
    return len(table.header) > 2 and any(map(_GROUP_COLUMN.fullmatch, table.header[1:50]))


def tract_name(cell: str) -> str:
    """Tracts are named by the paths of their files."""
    name, suffixes = re.subn(r"\.vt[kp]$", "", cell, flags=re.IGNORECASE)
    return PureWindowsPath(name).name if suffixes else name


def with_row_per_tract(table: Table) -> Table:
    """Rearrange the `Row` layout, whose three rows hold tracts, fields and values."""
    if not _has_row_layout(table):
        return table
    tracts: dict[str, dict[str, str]] = {}
    for tract, field, value in zip(table.header, *map(split, table.rows), strict=True):
        tracts.setdefault(tract, {})[field] = value
    fields = list(dict.fromkeys(split(table.rows[0])))
    rows = [
        SEPARATOR.join([tract, *(values.get(field, "") for field in fields)])
        for tract, values in tracts.items()
    ]
    return replace(table, header=["Name", *fields], rows=rows, lines=table.lines[1:] * len(rows))


def read_group_file(table: Table, source: FeatureSource) -> FeatureTable:
    """Read a row per subject, with a `<tract>.<field>` column for each tract and field."""
    ids_at = id_column(table, source.id_column)
    if _GROUP_COLUMN.fullmatch(table.header[ids_at]):
        raise table.error("has no column of subject ids, such as `subjectkey`; set `id_column`")
    tracts: dict[str, dict[str, int]] = {}
    for column, name in enumerate(table.header):
        parts = _GROUP_COLUMN.fullmatch(name)
        if parts and tracts.setdefault(parts[1], {}).setdefault(parts[2], column) != column:
            raise table.error("duplicate column", None, column)
    if not tracts:
        raise table.error("has no `<tract>.<field>` columns, such as T_AF_left.Num_Fibers")
    fields = list(dict.fromkeys(field for columns in tracts.values() for field in columns))
    metric = choose_metric(fields, source.metric, table)
    for tract, columns in tracts.items():
        if absent := set(metric.fields) - set(columns):
            raise table.error(f"has no column '{tract}.{absent.pop()}'")
    prefixes = tuple(f"{tract}." for tract in tracts)
    about_subjects = [
        n for n, name in enumerate(table.header) if n != ids_at and not name.startswith(prefixes)
    ]
    parts_of_metric = [
        samples_in_rows(
            table, ids_at, {of[field]: tract for tract, of in tracts.items()}, about_subjects
        )
        for field in metric.fields
    ]
    first = parts_of_metric[0]
    values = sum(part.values for part in parts_of_metric) / metric.divisor
    return replace(first, values=values, format="wma", notices=(*first.notices, metric.notice()))


def _has_row_layout(table: Table) -> bool:
    return len(table.rows) == 2 and "Num_Fibers" in split(table.rows[0])
