"""The counts that STAR and HTSeq write for each sample."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import pyarrow as pa

from ract_lib.config.inputs import FeatureSource
from ract_lib.errors import InputError
from ract_lib.readers.expression.star import parse_star
from ract_lib.readers.formats import Evidence, Format, Measurements
from ract_lib.readers.labels import ENSEMBL_ID
from ract_lib.readers.shapes.single import names_column, read_rows
from ract_lib.readers.tabular import Table, is_number
from ract_lib.readers.tabular.text import read_bytes
from ract_lib.records import Notice

_RULE = Notice("Read STAR's unstranded counts, without the N_ totals and the _PAR_Y genes.")
# Making lists of the genes takes longer than reading a file, and successive files share them.
_latest: list[tuple[pa.Table, Measurements]] = []


def _open_star(path: Path, source: FeatureSource) -> Measurements | None:
    """Try the fast parser. A file that was saved again, or is damaged, needs the table reader."""
    if source.metric is None and ("star_gene_counts" in path.name or source.format == "star"):
        with suppress(InputError):
            genes, counts = parse_star(read_bytes(path), path)
            for known, sample in _latest:
                if known is genes:
                    return replace(sample, values=counts)
            ids, symbols, types = genes.to_pydict().values()
            annotation = {"symbol": symbols, "gene_type": types}
            sample = Measurements(ids, counts, [_RULE], True, annotation)
            _latest[:] = [(genes, sample)]
            return sample
    return None


def _is_star(table: Table) -> bool:
    return table.find("stranded_first") is not None or table.header[0] == "N_unmapped"


def _is_htseq(table: Table) -> bool:
    return _lacks_header(table) and not any(map(is_number, table.header[:-1]))


def _lacks_header(table: Table) -> bool:
    return is_number(table.header[-1]) or ENSEMBL_ID.fullmatch(table.header[0]) is not None


def _read_counts(table: Table, source: FeatureSource) -> Measurements:
    if not _lacks_header(table):
        return read_rows(table, source, names_column(table, source), genes=True)
    width = len(table.header)
    if width == 1:
        raise table.error("needs a gene and a count on each line; check `delimiter`")
    if width == 4 and all(map(is_number, table.header[1:])):  # ReadsPerGene.out.tab
        fields = ["unstranded", "stranded_first", "stranded_second"]
    else:
        fields = [*["gene_name", *[""] * width][: width - 2], "count"]
    return read_rows(table.headed(["gene_id", *fields]), source, 0, genes=True)


STAR = Format(is_sample=_is_star, read_sample=_read_counts, open_sample=_open_star)
HTSEQ = Format(Evidence.NONE, is_sample=_is_htseq, read_sample=_read_counts)
