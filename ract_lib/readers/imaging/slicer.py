"""SlicerDMRI's tract measurements, and the group files that whitematteranalysis makes of them."""

import re
from dataclasses import replace

from ract_lib.config.inputs import FeatureSource
from ract_lib.readers.formats import Format, Measurements, Request
from ract_lib.readers.labels import with_notices
from ract_lib.readers.samples.sheets import id_column
from ract_lib.readers.shapes.matrix import samples_in_rows
from ract_lib.readers.shapes.metrics import choose_metric
from ract_lib.readers.shapes.single import read_named_rows
from ract_lib.readers.tabular import Table
from ract_lib.readers.tabular.delimited import split
from ract_lib.records import FeatureTable, Notice
from ract_lib.wording import listed

_GROUP_COLUMN = re.compile(
    r"(.+?)\.((?:Num_Points|Num_Fibers|Mean_Length|Num_Clamp\w*|EstimatedUncertainty|FreeWater"
    r"|Normalized\w+|tensors?_?\d?|(?:FA|MD|trace)\d|FractionalAnisotropy|MeanDiffusivity)"
    r"(?:\..+)?)",
    re.IGNORECASE,
)


def _is_measurements(table: Table) -> bool:
    return table.find("Num_Fibers") is not None or _has_row_layout(table)


def _has_row_layout(table: Table) -> bool:
    return len(table.rows) == 2 and "Num_Fibers" in split(table.rows[0])


def _read_measurements(table: Table, source: FeatureSource) -> Measurements:
    if not _has_row_layout(table):
        return read_named_rows(table, source)
    by_tract, others = _with_row_per_tract(table)
    tracts = read_named_rows(by_tract, source)
    remarks = [Notice(f"Left out {listed(others)}: not tracts, as they have no Num_Fibers.")]
    return replace(tracts, notices=[*tracts.notices, *(remarks if others else [])])


def _with_row_per_tract(table: Table) -> tuple[Table, list[str]]:
    """Rearrange the `Row` layout: rows of tracts, fields and values. Name any other columns."""
    tracts: dict[str, dict[str, str]] = {}
    for tract, field, value in zip(table.header, *map(split, table.rows), strict=True):
        tracts.setdefault(tract, {})[field] = value
    others = [name for name, of in tracts.items() if "Num_Fibers" not in of]
    tracts = {name: of for name, of in tracts.items() if name not in others}
    fields = list(dict.fromkeys(field for of in tracts.values() for field in of))
    grid = ([tract, *(of.get(field, "") for field in fields)] for tract, of in tracts.items())
    return table.rearranged(["Name", *fields], grid, table.lines[1:] * len(tracts)), others


def _is_group_file(table: Table, source: FeatureSource) -> bool:
    return len(table.header) > 2 and any(map(_GROUP_COLUMN.fullmatch, table.header[1:50]))


def _read_group_file(table: Table, request: Request) -> FeatureTable:
    """Read a row per subject, with a `<tract>.<field>` column for each tract and field."""
    ids_at = id_column(table, request.source.id_column)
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
    metric = choose_metric(fields, request.source.metric, table)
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
    values = sum(part.values for part in parts_of_metric) / metric.divisor
    return with_notices(replace(parts_of_metric[0], values=values), metric.notice())


SLICERDMRI = Format(is_sample=_is_measurements, read_sample=_read_measurements)
WMA = Format(is_table=_is_group_file, read_table=_read_group_file, read_sample=_read_measurements)
