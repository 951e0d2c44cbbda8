"""Matrices that are matched to their sheet by order, such as ComBat's, which has no labels."""

from contextlib import suppress
from dataclasses import replace

from ract_lib.errors import InputError
from ract_lib.readers import columns as known
from ract_lib.readers.formats import Request
from ract_lib.readers.samples.id_columns import by_name, is_counter
from ract_lib.readers.samples.ids import is_run
from ract_lib.readers.samples.vectors import UNNAMED
from ract_lib.readers.shapes.orientation import are_measurements, has_samples_in_rows
from ract_lib.readers.tabular import Table, is_number
from ract_lib.readers.tabular.cells import is_text


def with_labels(table: Table, request: Request, samples: int) -> tuple[Table, Request]:
    """Number what has no labels, and find which way the sheet's count of `samples` runs."""
    source = request.source
    ids_at = table.require(source.id_column) if source.id_column else by_name(table)
    lacks_header = source.header_line is None and _is_data(table)
    lacks_labels = not (
        source.id_column
        or ids_at in table.text_columns
        or (not lacks_header and _numbers_label_rows(table, ids_at))
    )
    numeric = (
        set(range(len(table.header))) - table.text_columns - (set() if lacks_labels else {ids_at})
    )
    down, across = len(table.rows) + lacks_header, len(numeric)
    in_rows = None if source.orientation is None else source.orientation == "samples_in_rows"
    is_labelled = not lacks_header and not lacks_labels
    if in_rows is None and is_labelled:  # the sheet's row numbers would match the table's
        in_rows = _by_labels(table, ids_at, replace(request, known_ids=()))
    if in_rows is None and (down == samples) != (across == samples):
        in_rows = down == samples
    if in_rows is None and is_labelled and down != samples:
        in_rows = _by_labels(table, ids_at, request)
    if in_rows is None:
        raise InputError(
            f"has {down:,} rows and {across:,} columns of numbers, and the sample sheet, which "
            f"has no ids, describes {samples:,} samples; "
            + ("set `orientation`" if down == samples else "one of these must be equal"),
            table.path,
        )
    orientation = "samples_in_rows" if in_rows else "samples_in_columns"
    changes: dict[str, object] = {"orientation": orientation}
    if lacks_header:
        names = iter(_numbered(len(numeric), are_samples=not in_rows))
        header = [
            next(names) if n in numeric else f"column_{n + 1}" for n in range(len(table.header))
        ]
        table = table.headed(header)
        changes["header_line"] = table.header_line
    if lacks_labels:  # last, so that messages count the columns as the file does
        labels = _numbered(len(table.rows), are_samples=in_rows)
        grid = zip(table.grid(range(len(table.header))), labels, strict=True)
        rows = ([*cells, label] for cells, label in grid)
        table = table.rearranged([*table.header, UNNAMED], rows, table.lines)
        changes["id_column"] = UNNAMED
    return table, replace(request, source=source.model_copy(update=changes))


def _by_labels(table: Table, ids_at: int, request: Request) -> bool | None:
    with suppress(InputError):
        return has_samples_in_rows(table, ids_at, request)
    return None


def _is_data(table: Table) -> bool:
    """Tell whether the header is a row of values. Whole numbers above fractions are ids."""
    if are_measurements(table.header):
        return True
    names = table.header[1:]
    if any(map(is_text, names)) or is_run(names) or not table.header[0]:
        return False
    first = next(table.grid(range(1, len(table.header))))
    return is_number(table.header[0]) and not are_measurements(first)


def _numbers_label_rows(table: Table, column: int) -> bool:
    named = table.keys[column] in (*known.SAMPLE_IDS, *known.GENE_IDS, *known.REGION_IDS, "")
    return named or is_counter(table, column)


def _numbered(count: int, *, are_samples: bool) -> list[str]:
    """Samples are sorted by id, so theirs are of one width."""
    width = len(str(count))
    return [f"{n:0{width}}" if are_samples else f"feature_{n}" for n in range(1, count + 1)]
