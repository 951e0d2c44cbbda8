"""Matrices with samples in rows or in columns, and the tools' formats that are such a matrix."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import PureWindowsPath

import pandas as pd

from ract_lib.config.inputs import FeatureSource
from ract_lib.readers import columns as known
from ract_lib.readers.cells import MISSING, is_number, name_key
from ract_lib.readers.ids import loose_id, patient_of
from ract_lib.readers.labels import ENSEMBL_ID, labelled, require_unique
from ract_lib.readers.sheets import described, has_row_numbers, id_column
from ract_lib.readers.table import Table
from ract_lib.readers.wording import listed
from ract_lib.records import Dropped, FeatureTable, Notice

_ALIGNMENT_SUFFIX = re.compile(
    r"([._]?Aligned(\.sortedByCoord)?\.out|[._](sorted|sort|markdup|dedup))*\.(bam|sam|cram)$"
)
_INSPECTED_LABELS = 20_000


def read_matrix(
    table: Table, source: FeatureSource, known_ids: Collection[str], exclude: Collection[str]
) -> FeatureTable:
    fractions = [name for name in table.header if is_number(name) and not name.isdecimal()]
    if len(fractions) > len(table.header) / 2 and source.header_line is None:
        raise table.error(
            "holds numbers where the columns' names should be; add a header, or set `header_line`"
        )
    orientation = source.orientation or _orientation(table, source, known_ids, exclude)
    if orientation == "samples_in_rows":
        return samples_in_rows(table, id_column(table, source.id_column), exclude)
    return samples_in_columns(table, _feature_column(table, source), known_ids, exclude)


def samples_in_rows(table: Table, ids_at: int, exclude: Collection[str]) -> FeatureTable:
    labels = table.column(ids_at)
    totals = [row for row, label in enumerate(labels) if name_key(label) in known.SUMMARIES]
    if totals:
        table = table.take(row for row in range(len(labels)) if row not in totals)
    ids = table.column(ids_at)
    require_unique(ids, "sample id", table.path, lambda row: table.place(row, ids_at))
    excluded = {name.casefold() for name in exclude}
    others = [n for n in range(has_row_numbers(table), len(table.header)) if n != ids_at]
    about_subjects = [
        n
        for n in others
        if n in table.text_columns
        or table.header[n].casefold() in excluded
        or _describes_subject(table.header[n])
    ]
    measured = sorted(set(others) - set(about_subjects))
    if not measured:
        raise table.error("has no column of numbers; check `delimiter` and `header_line`")
    features = labelled(
        table.numbers(measured),
        ids,
        [table.header[n] for n in measured],
        format="matrix",
        path=table.path,
        place=lambda n: table.place(None, measured[n]),
    )
    unasked = [
        table.header[n] for n in about_subjects if table.header[n].casefold() not in excluded
    ]
    return replace(
        features,
        samples=described(table, ids, about_subjects) if about_subjects else None,
        dropped=(*features.dropped, *(_total(labels[row]) for row in totals)),
        notices=(*features.notices, *_set_aside(table, unasked, "the samples, not as features")),
    )


def samples_in_columns(
    table: Table, labels_at: int, known_ids: Collection[str], exclude: Collection[str]
) -> FeatureTable:
    sheet_ids = set(known_ids)
    others = [n for n in range(has_row_numbers(table), len(table.header)) if n != labels_at]
    about_genes = {
        n
        for n in others
        if table.header[n] not in sheet_ids
        and (table.keys[n] in known.GENE_DESCRIPTIONS or n in table.text_columns)
    }
    totals = {n for n in others if table.keys[n] in known.SUMMARIES}
    measured = [n for n in others if n not in about_genes and n not in totals]
    if not measured:
        raise table.error("has no column of numbers; check `delimiter` and `header_line`")
    ids = _sample_names([table.header[n] for n in measured], sheet_ids)
    require_unique(ids, "sample id", table.path, lambda n: table.place(None, measured[n]))
    table, subjects = _split_subject_rows(table, labels_at, measured, ids, exclude)
    found = {name: table.find(*spellings) for name, spellings in known.ANNOTATION.items()}
    features = labelled(
        table.numbers(measured).T,
        ids,
        gene_cells(table, labels_at),
        format="matrix",
        path=table.path,
        place=table.place,
        annotation={name: gene_cells(table, n) for name, n in found.items() if n is not None},
        genes=table.keys[labels_at] in known.GENE_IDS,
    )
    unknown = [
        table.header[n] for n in sorted(about_genes) if table.keys[n] not in known.GENE_DESCRIPTIONS
    ]
    return replace(
        features,
        samples=subjects,
        dropped=(*features.dropped, *(_total(table.header[n]) for n in sorted(totals))),
        notices=(*features.notices, *_set_aside(table, unknown, "the features, not as samples")),
    )


def gene_cells(table: Table, column: int) -> list[str]:
    # The fly gene `nan` is a name, so only the usual spellings count as missing.
    return [
        "" if cell.lower() in MISSING and cell != "nan" else cell for cell in table.column(column)
    ]


def _split_subject_rows(
    table: Table, labels_at: int, measured: list[int], ids: list[str], exclude: Collection[str]
) -> tuple[Table, pd.DataFrame | None]:
    """Take out rows such as `group` and `age`, which a transposed table keeps among its features."""
    excluded = {name.casefold() for name in exclude}
    labels = table.column(labels_at)
    rows = [
        row
        for row, label in enumerate(labels)
        if label.casefold() in excluded or _describes_subject(label)
    ]
    if not rows:
        return table, None
    subjects = described(table.take(rows).transposed(labels_at, measured), ids, range(len(rows)))
    return table.take(row for row in range(len(labels)) if row not in rows), subjects


def _describes_subject(name: str) -> bool:
    return name_key(name) in known.SUBJECT_DESCRIPTIONS


def _total(name: str) -> Dropped:
    return Dropped("sample", name, "a total, not a sample")


def _set_aside(table: Table, names: list[str], role: str) -> list[Notice]:
    return [Notice(f"{table.path.name}: read {listed(names)} as describing {role}.")] * bool(names)


def _sample_names(headers: list[str], sheet_ids: set[str]) -> list[str]:
    """Shorten the paths of alignment files, which featureCounts writes, to the samples' names."""
    if sheet_ids.intersection(headers) or not all(map(_ALIGNMENT_SUFFIX.search, headers)):
        return headers
    paths = [PureWindowsPath(header) for header in headers]  # splits at either kind of slash
    choices = [
        names
        for names in (
            [_ALIGNMENT_SUFFIX.sub("", path.name) for path in paths],
            [path.parent.name for path in paths],
            [path.stem for path in paths],
            [path.name for path in paths],
        )
        if len(set(names)) == len(names) and all(names)
    ]
    return max(choices, key=lambda names: len(sheet_ids.intersection(names)), default=headers)


def _feature_column(table: Table, source: FeatureSource) -> int:
    if source.id_column is not None:
        return table.require(source.id_column)
    first = int(has_row_numbers(table) and 1 in table.text_columns)
    if table.keys[first] in known.GENE_DESCRIPTIONS:
        symbol = table.find(*known.ANNOTATION["symbol"]) if first else None
        found = table.find(*known.GENE_IDS)
        return next(column for column in (found, symbol, first) if column is not None)
    return first


def _orientation(
    table: Table, source: FeatureSource, known_ids: Collection[str], exclude: Collection[str]
) -> str:
    """Ask the sample sheet's ids, then the look of the labels, then the names of the columns."""
    ids_at = id_column(table, source.id_column)
    down = table.column(ids_at)[:_INSPECTED_LABELS]
    across = [name for n, name in enumerate(table.header[:_INSPECTED_LABELS]) if n != ids_at]
    sheet = {loose_id(name) for name in known_ids}
    excluded = {name.casefold() for name in exclude}

    def in_sheet(labels: Sequence[str]) -> float:
        return sum(loose_id(label) in sheet for label in labels) / len(labels) if sheet else 0

    def look_like_samples(labels: Sequence[str]) -> float:
        samples = sum(
            bool(patient_of(label) or label.startswith("sub-") or _ALIGNMENT_SUFFIX.search(label))
            for label in labels
        )
        return (samples - sum(bool(ENSEMBL_ID.match(label)) for label in labels)) / len(labels)

    def hold_a_covariate(labels: Sequence[str]) -> bool:
        return any(label.casefold() in excluded for label in labels)

    if not across:
        raise table.error("has a single column; check `delimiter` and `header_line`")
    names_genes = table.find(*known.GENE_IDS, *known.REGION_IDS) is not None
    names_samples = table.keys[ids_at] in known.SAMPLE_IDS and table.keys[ids_at] != "id"
    for for_rows, for_columns in (
        # Entrez ids can pass for numbered samples, so a column of genes has to be outweighed.
        (in_sheet(down) * (not names_genes or names_samples), in_sheet(across)),
        (look_like_samples(down), look_like_samples(across)),
        (hold_a_covariate(across), hold_a_covariate(down)),
        (names_samples, names_genes),
    ):
        if for_rows != for_columns and min(for_rows, for_columns) <= max(for_rows, for_columns) / 2:
            return "samples_in_rows" if for_rows > for_columns else "samples_in_columns"
    seen = f"rows are {listed(down, 3)}; columns are {listed(across, 3)}"
    if known_ids and not in_sheet(down):
        seen += f"; neither has ids in common with the sample sheet ({listed(known_ids, 3)})"
    raise table.error(
        f"cannot tell whether samples are in rows or in columns ({seen}); set `orientation` to "
        "samples_in_rows or samples_in_columns"
    )
