"""Whether a matrix has its samples in rows or in columns."""

from collections.abc import Sequence

from ract_lib.readers import columns as known
from ract_lib.readers.formats import Request
from ract_lib.readers.labels import ENSEMBL_ID
from ract_lib.readers.samples.ids import IdPool, patient_of
from ract_lib.readers.tabular import Table, is_number, name_key
from ract_lib.readers.tabular.cells import is_fraction
from ract_lib.wording import listed

_INSPECTED_LABELS = 20_000


def has_samples_in_rows(table: Table, ids_at: int, request: Request) -> bool:
    """Ask the sample sheet's ids, then the look of the labels, then the names of the columns."""
    down = table.column(ids_at)[:_INSPECTED_LABELS]
    across = [name for n, name in enumerate(table.header[:_INSPECTED_LABELS]) if n != ids_at]
    if not across:
        raise table.error("has a single column; check `delimiter` and `header_line`")
    sheet = IdPool(request.known_ids)
    covariates = {"age", "sex", "group", *request.excluded}

    def in_sheet(labels: Sequence[str]) -> float:
        return len(sheet.among(labels)) / len(set(labels))

    def hold_a_covariate(labels: Sequence[str]) -> bool:
        return not covariates.isdisjoint(map(name_key, labels))

    names_features = table.find(*known.GENE_IDS, *known.REGION_IDS) is not None
    names_samples = table.keys[ids_at] in known.SAMPLE_IDS and table.keys[ids_at] != "id"
    rows_in_sheet, columns_in_sheet = in_sheet(down), in_sheet(across)
    # Entrez ids can pass for numbered samples, so a column of genes needs more than a few matches.
    if names_features and not names_samples and all(map(is_number, sheet.among(down))):
        rows_in_sheet *= rows_in_sheet > 0.5 and not columns_in_sheet
    for for_rows, for_columns in (
        (rows_in_sheet, columns_in_sheet),
        (_look_like_samples(down), _look_like_samples(across)),
        (hold_a_covariate(across), hold_a_covariate(down)),
        (names_samples, names_features),
    ):
        if for_rows != for_columns and min(for_rows, for_columns) <= max(for_rows, for_columns) / 2:
            return for_rows > for_columns
    seen = f"rows are {listed(down, 3)}; columns are {listed(across, 3)}"
    if sheet and not in_sheet(down):
        seen += (
            f"; neither has ids in common with the sample sheet ({listed(request.known_ids, 3)})"
        )
    raise table.error(
        f"cannot tell whether samples are in rows or in columns ({seen}); set `orientation` to "
        "samples_in_rows or samples_in_columns"
    )


def are_measurements(labels: Sequence[str]) -> bool:
    return sum(map(is_fraction, labels)) >= len(labels) / 2


def _look_like_samples(labels: Sequence[str]) -> float:
    """Score labels from 1, all barcodes or the like, to -1, all gene ids."""
    samples = sum(
        bool(patient_of(label)) or label.startswith("sub-") or label.endswith(".bam")
        for label in labels
    )
    return (samples - sum(bool(ENSEMBL_ID.match(label)) for label in labels)) / len(labels)
