"""Before a format reads a table: which column names its samples, and which rows are wanted."""

from contextlib import suppress
from dataclasses import replace

from ract_lib.config.inputs import LongColumns
from ract_lib.errors import InputError
from ract_lib.readers import columns as known
from ract_lib.readers.formats import Evidence, Format, Request
from ract_lib.readers.labels import prefaced
from ract_lib.readers.samples.id_columns import (
    Candidate,
    best_match,
    by_name,
    candidates,
    is_counter,
)
from ract_lib.readers.samples.ids import IdPool
from ract_lib.readers.samples.opened import counter_warning
from ract_lib.readers.samples.vectors import UNNAMED
from ract_lib.readers.shapes.long import is_long, read_long
from ract_lib.readers.shapes.orientation import are_measurements, has_samples_in_rows
from ract_lib.readers.shapes.rows import Joining, wanted_rows
from ract_lib.readers.shapes.unlabelled import with_labels
from ract_lib.readers.tabular import Table
from ract_lib.records import FeatureTable, Notice


def read_wanted(format: Format, table: Table, request: Request, joining: Joining) -> FeatureTable:
    assert format.read_table
    is_tall = format.read_table is read_long or (not request.source.orientation and is_long(table))
    is_matrix = format.evidence >= Evidence.HINT and not is_tall
    if is_matrix and joining.unnamed_samples is not None:
        header = table.header
        table, request = with_labels(table, request, joining.unnamed_samples)
        if request.source.orientation == "samples_in_columns" and table.header[0] != header[0]:
            return replace(format.read_table(table, request), id_column=UNNAMED)
    source, sheet = request.source, IdPool(request.known_ids)
    if format.evidence == Evidence.SIGNATURE or source.orientation == "samples_in_columns":
        return format.read_table(table, request)
    columns = source.columns or LongColumns()
    stated = columns.sample if is_tall else source.id_column
    if stated:
        ids_at = usual = table.require(stated)
    else:
        named = table.find(*known.SAMPLE_IDS) if is_tall else None
        usual = by_name(table) if named is None else named
        found = candidates(table, request.excluded)
        ids_at = next((each.column for each in best_match(found, sheet, joining.id_names)), usual)
        ids_at = _finer_ids(found, ids_at) if is_matrix else ids_at
    is_known = bool(stated) or ids_at != usual or table.keys[ids_at] in known.SAMPLE_IDS
    if not (_has_row_per_sample(table, ids_at, request) if is_matrix else is_known):
        return format.read_table(table, request)

    name, notices = table.header[ids_at], []
    if ids_at != usual:
        notices.append(Notice(f"{table.path.name}: the sample ids were taken from '{name}'."))
    if not stated and sheet and joining.unnamed_samples is None and is_counter(table, ids_at):
        notices.append(counter_warning(table, "features"))
    # Other formats may have a row per tract, and so judge their own repeats.
    table, remarks, dropped = wanted_rows(table, ids_at, sheet, joining, is_wide=is_matrix)
    changes: dict[str, object] = {"orientation": "samples_in_rows"} if is_matrix else {}
    if name and is_tall:
        changes["columns"] = columns.model_copy(update={"sample": name})
    elif name:
        changes["id_column"] = name
    features = format.read_table(table, replace(request, source=source.model_copy(update=changes)))
    return prefaced(replace(features, id_column=name), [*notices, *remarks], dropped)


def _finer_ids(columns: list[Candidate], chosen: int) -> int:
    """Where people repeat and their scans have ids, the scans are the samples."""
    people = next((each for each in columns if each.column == chosen), None)
    if people is None or not people.is_named or not people.has_repeats:
        return chosen
    scans = (c for c in columns if c.is_named and not c.may_count_rows and "" not in c.labels)
    return next((each.column for each in scans if not each.has_repeats), chosen)


def _has_row_per_sample(table: Table, ids_at: int, request: Request) -> bool:
    """Where that is in doubt, the reader of matrices says why."""
    if are_measurements(table.header) or are_measurements(table.column(ids_at)[:100]):
        return False
    with suppress(InputError):
        return bool(request.source.orientation) or has_samples_in_rows(table, ids_at, request)
    return False
