"""Matrices with samples in rows or in columns."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import PureWindowsPath

from ract_lib.config.inputs import FeatureSource
from ract_lib.readers import columns as known
from ract_lib.readers.formats import Evidence, Format, Request
from ract_lib.readers.labels import labelled, require_unique, with_notices
from ract_lib.readers.samples.ids import IdPool, loose_id, patient_of
from ract_lib.readers.samples.sheets import described, has_row_numbers, id_column, unique_ids
from ract_lib.readers.shapes.metrics import NO_NUMBERS, of_metric
from ract_lib.readers.shapes.orientation import are_measurements, has_samples_in_rows
from ract_lib.readers.tabular import Table, name_key
from ract_lib.records import Dropped, FeatureTable, Notice
from ract_lib.wording import listed

_ALIGNMENT_SUFFIX = re.compile(
    r"([._]?Aligned(\.sortedByCoord)?\.out|[._](sorted|sort|markdup|dedup))*\.(bam|sam|cram)$",
    re.IGNORECASE,
)
_BY_ORDER = ". If it has no ids but is in the sample sheet's order, set `samples.by_order`"


def read_matrix(table: Table, request: Request, genes_in_rows: bool = False) -> FeatureTable:
    source = request.source
    if are_measurements(table.header) and source.header_line is None:
        raise table.error(
            f"has numbers where the header should be; add one, or set `header_line`{_BY_ORDER}"
        )
    ids_at = _label_column(table, source, request.known_ids)
    if source.orientation is not None:
        in_rows = source.orientation == "samples_in_rows"
    else:
        in_rows = not genes_in_rows and has_samples_in_rows(table, ids_at, request)
    if in_rows:
        features = _read_rows(table, ids_at, request.excluded)
    else:
        labels_at = ids_at if source.id_column else _feature_column(table)
        genes = genes_in_rows or table.keys[labels_at] in known.GENE_IDS
        features = _read_columns(table, request, labels_at, genes)
    return with_notices(of_metric(features, source.metric, table), *_z_score_warning(table))


def samples_in_rows(
    table: Table, ids_at: int, measured: Mapping[int, str], about_subjects: Sequence[int]
) -> FeatureTable:
    """Read the `measured` columns, under the names given, and those that describe subjects."""
    labels = table.column(ids_at)
    totals = [label for label in labels if name_key(label) in known.SUMMARIES]
    if totals:
        table = table.take(row for row, label in enumerate(labels) if label not in totals)
    ids, columns = unique_ids(table, ids_at), list(measured)
    values, names = table.numbers(columns), list(measured.values())
    features = labelled(values, ids, names, table.path, lambda n: table.place(None, columns[n]))
    subjects = described(table, ids, about_subjects) if about_subjects else None
    return replace(features, samples=subjects, dropped=(*features.dropped, *map(_total, totals)))


def samples_in_columns(
    table: Table,
    request: Request,
    labels_at: int,
    about_genes: Collection[int],
    about_subjects: Collection[int] = (),
    genes: bool = True,
) -> FeatureTable:
    """Read a row per feature. Columns `about_genes` and rows `about_subjects` are not data."""
    others = [n for n in range(len(table.header)) if n != labels_at and n not in about_genes]
    totals = [n for n in others if table.keys[n] in known.SUMMARIES]
    measured = [n for n in others if n not in totals]
    if not measured:
        raise table.error(NO_NUMBERS)
    ids = _sample_names([table.header[n] for n in measured], request.known_ids)
    if len(set(ids)) < len(ids) and (in_sheet := IdPool(request.known_ids).among(ids)):
        # A repeat of someone who is not in the sheet does no harm: the join drops the first.
        once = [n for n, name in enumerate(ids) if name in in_sheet or ids.index(name) == n]
        ids, measured = [ids[n] for n in once], [measured[n] for n in once]
    require_unique(ids, "sample id", table.path, lambda n: table.place(None, measured[n]))
    # Some genes are called `sub` or `dx`, so among genes only the plainest names are trusted.
    covariates = request.excluded.union(("age", "sex") if genes else known.SUBJECT_DESCRIPTIONS)
    labels = table.column(labels_at)
    rows = {*about_subjects, *(n for n, name in enumerate(labels) if name_key(name) in covariates)}
    subjects = None
    if rows:
        about = table.take(sorted(rows))
        grid, lines = zip(*about.grid(measured), strict=True), [table.header_line] * len(ids)
        transposed = table.rearranged(about.column(labels_at), grid, lines)
        subjects = described(transposed, ids, range(len(rows)))
        table = table.take(row for row in range(len(labels)) if row not in rows)
    annotation = gene_annotation(table)
    is_entrez = table.keys[labels_at] in known.ANNOTATION["entrez_id"]
    names = annotation["entrez_id"] if is_entrez else table.present(labels_at)
    values = table.numbers(measured).T
    features = labelled(values, ids, names, table.path, table.place, annotation, genes)
    unasked = [labels[row] for row in sorted(rows) if row not in about_subjects]
    dropped = (*features.dropped, *(_total(table.header[n]) for n in totals))
    remarks = _set_aside(table, unasked, request.excluded, "samples", "features")
    return with_notices(replace(features, samples=subjects, dropped=dropped), *remarks)


def gene_annotation(table: Table) -> dict[str, list[str]]:
    found = {name: table.find(*spellings) for name, spellings in known.ANNOTATION.items()}
    if found["symbol"] is None and table.find("gene_id", *known.ANNOTATION["ensembl_id"]) == 0:
        found["symbol"] = table.find("gene")
    annotation = {name: table.present(n) for name, n in found.items() if n is not None}
    if "entrez_id" in annotation:  # cBioPortal writes 0 or a negative number for none
        ids = (cell.removesuffix(".0") for cell in annotation["entrez_id"])
        annotation["entrez_id"] = [cell if cell.isdecimal() and int(cell) else "" for cell in ids]
    return annotation


def _label_column(table: Table, source: FeatureSource, known_ids: Collection[str]) -> int:
    """Find the column that labels the rows, before it is known what they are."""
    column = id_column(table, source.id_column)
    if source.id_column is not None or table.keys[column] in known.SAMPLE_IDS:
        return column
    column = column or _feature_column(table)
    name = table.header[column]
    if are_measurements(table.column(column)[:100]) or (
        column not in table.text_columns and (name in known_ids or patient_of(name))
    ):
        raise table.error(
            f"has numbers where the rows' labels should be; set `id_column`{_BY_ORDER}", 0, column
        )
    return column


def _counts_features(table: Table) -> bool:
    """Unnamed numbers in front are a counter if names follow, and otherwise Entrez ids."""
    return has_row_numbers(table) and (1 in table.text_columns or table.keys[1] in known.GENE_IDS)


def _feature_column(table: Table) -> int:
    first = int(_counts_features(table))
    named = table.find(*known.GENE_IDS, *known.REGION_IDS)
    if named is None or not table.header[first]:
        return first
    if table.keys[first] in known.GENE_DESCRIPTIONS:
        return named
    is_varied = len(set(table.column(named))) > len(table.rows) * 0.6
    return named if is_varied and first not in table.text_columns else first


def _read_rows(table: Table, ids_at: int, excluded: Collection[str]) -> FeatureTable:
    covariates = {*excluded, *known.SUBJECT_DESCRIPTIONS}
    others = [n for n in range(has_row_numbers(table), len(table.header)) if n != ids_at]
    about_subjects = {n for n in others if n in table.text_columns or table.keys[n] in covariates}
    measured = {n: table.header[n] for n in others if n not in about_subjects}
    if not measured:
        raise table.error(NO_NUMBERS)
    features = samples_in_rows(table, ids_at, measured, sorted(about_subjects))
    names = [table.header[n] for n in sorted(about_subjects)]
    return with_notices(features, *_set_aside(table, names, excluded, "samples", "features"))


def _read_columns(table: Table, request: Request, labels_at: int, genes: bool) -> FeatureTable:
    first = int(_counts_features(table))
    sheet_ids = set(request.known_ids)
    about_genes = {
        n
        for n, name in enumerate(table.header)
        if name not in sheet_ids
        and (n < first or table.keys[n] in known.GENE_DESCRIPTIONS or n in table.text_columns)
    } - {labels_at}
    features = samples_in_columns(table, request, labels_at, about_genes, genes=genes)
    names = [table.header[n] for n in sorted(about_genes) if n >= first]
    remarks = _set_aside(table, names, known.GENE_DESCRIPTIONS, "features", "samples")
    return with_notices(features, *remarks)


def _z_score_warning(table: Table) -> list[Notice]:
    text = (
        f"By its name, {table.path.name} holds z-scores. Scaling each gene changes the "
        "covariances, so use the unscaled file if there is one."
    )
    return [Notice(text, "warning")] if re.search(r"(?i)z[-_]?scores?", table.path.name) else []


def _total(name: str) -> Dropped:
    return Dropped("sample", name, "a total, not a sample")


def _set_aside(
    table: Table, names: list[str], expected: Collection[str], described: str, instead_of: str
) -> list[Notice]:
    if not (names := [name for name in names if name_key(name) not in expected]):
        return []
    role = f"describing the {described}, not as {instead_of}"
    return [Notice(f"{table.path.name}: read {listed(names)} as {role}.")]


def _sample_names(headers: list[str], known_ids: Collection[str]) -> list[str]:
    """Shorten the paths of alignment files, which featureCounts writes, to the samples' names."""
    if not all(map(_ALIGNMENT_SUFFIX.search, headers)):
        return headers
    paths = [PureWindowsPath(header) for header in headers]  # splits at either kind of slash
    choices = (
        [_ALIGNMENT_SUFFIX.sub("", path.name) for path in paths],
        [path.parent.name for path in paths],
        [path.stem for path in paths],
        [path.name for path in paths],
        headers,
    )
    sheet = set(map(loose_id, known_ids))
    return max(
        (names for names in choices if len(set(names)) == len(names) and all(names)),
        key=lambda names: sum(loose_id(name) in sheet for name in names),
        default=headers,
    )


MATRIX = Format(Evidence.NONE, lambda table, source: True, read_matrix)
