"""GCT 1.2 and 1.3: a matrix under a line that gives its size."""

from dataclasses import replace

from ract_lib.readers.formats import Evidence, Format, Request
from ract_lib.readers.labels import ENSEMBL_ID, with_notices
from ract_lib.readers.shapes.matrix import samples_in_columns
from ract_lib.readers.tabular import Table
from ract_lib.records import FeatureTable, Notice


def _is_gct(table: Table) -> bool:
    return bool(table.preamble) and table.preamble[0] in ("#1.2", "#1.3")


def _read_gct(table: Table, request: Request) -> FeatureTable:
    sizes = table.preamble[1].split() if _is_gct(table) and len(table.preamble) > 1 else []
    if len(sizes) not in (2, 4) or not all(size.isdecimal() for size in sizes):
        raise table.error("a GCT file needs '#1.2' or '#1.3', then its size, above this header")
    # Version 1.2 has one column of descriptions, and no rows that describe samples.
    genes, samples, gene_fields, sample_fields = [*map(int, sizes), 1, 0][:4]
    if len(table.header) != 1 + gene_fields + samples:
        raise table.error(
            f"has {len(table.header) - 1 - gene_fields:,} samples, but line 2 states {samples:,}"
        )
    names = table.column(0)[sample_fields:]
    if table.keys[1] == "description" and any(map(ENSEMBL_ID.match, names)):  # as GTEx has it
        table = replace(table, header=[table.header[0], "symbol", *table.header[2:]])
    about_subjects = range(min(sample_fields, len(table.rows)))
    features = samples_in_columns(table, request, 0, range(1, 1 + gene_fields), about_subjects)
    if len(names) != genes:
        text = f"{table.path.name} has {len(names):,} genes but states {genes:,}; is it cut short?"
        features = with_notices(features, Notice(text, "warning"))
    if (subjects := features.samples) is not None:
        subjects = subjects.mask(subjects == "-666", None)  # CMap's mark for missing metadata
    return replace(features, samples=subjects)


GCT = Format(Evidence.SIGNATURE, lambda table, source: _is_gct(table), _read_gct)
