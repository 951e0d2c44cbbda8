"""The measurements in one sample's own file: counts by gene, or a measure by tract."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from ract_lib.config.inputs import FeatureSource, LongColumns
from ract_lib.readers import columns as known
from ract_lib.readers.imaging import slicer
from ract_lib.readers.labels import ENSEMBL_ID, Annotation, require_unique
from ract_lib.readers.shapes.long import cell_means, has_nodes, select_measure
from ract_lib.readers.shapes.matrix import gene_annotation
from ract_lib.readers.tabular.cells import is_number
from ract_lib.readers.tabular.layout import read_table
from ract_lib.readers.tabular.table import Table
from ract_lib.records import Notice

_NAME_COLUMNS = (*known.REGION_IDS, *known.GENE_IDS, "name")
_STRANDS = ["unstranded", "stranded_first", "stranded_second"]


@dataclass(frozen=True)
class Measurements:
    format: str
    names: Sequence[str]
    values: np.ndarray
    genes: bool = False
    annotation: Annotation = field(default_factory=dict)
    notices: Sequence[Notice] = ()


def single_sample_format(table: Table) -> str | None:
    """Name the tool that wrote a table, if it is one that writes a file per sample."""
    if slicer.is_slicer(table):
        return "slicerdmri"
    if table.find("nVoxels") is not None:
        return "enigma"
    if table.find("stranded_first") is not None or table.header[0] == "N_unmapped":
        return "star"
    if table.find("NumReads") is not None:
        return "salmon"
    if _lacks_header(table) and not any(map(is_number, table.header[:-1])):
        return "htseq"
    if len(table.header) > 1 and table.keys[0] in ("afleft", "afright"):
        return "tractseg"
    return None


def read_single(path: Path, source: FeatureSource) -> Measurements:
    table = slicer.with_row_per_tract(read_table(path, source))
    format = source.format or single_sample_format(table)
    stated = (source.columns or LongColumns()).feature or source.id_column
    names_at = table.require(stated) if stated else table.find(*_NAME_COLUMNS)
    if format in ("htseq", "star") and _lacks_header(table):
        table, names_at = _with_header(table), 0
    elif names_at is None and format in ("enigma", "slicerdmri", "salmon"):
        raise table.error("has no column that names the features; set `columns.feature`")
    if not table.rows:
        raise table.error("has a header, but no measurements")
    if format == "tractseg" or (format is None and names_at is None and not table.text_columns):
        return _profiles(table)
    names_at = min(table.text_columns, default=0) if names_at is None else names_at
    notices = table.notices
    table, metric, remarks = select_measure(table, source, {names_at})
    names = table.labels(names_at, "name")
    if has_nodes(table):
        codes, tracts = pd.factorize(np.array(names, object))
        means = cell_means(table, metric, codes, (1, len(tracts)))[0]
        return Measurements("afq", tracts.tolist(), means, notices=(*notices, *remarks))
    genes = format in ("htseq", "star", "salmon") or table.keys[names_at] in known.GENE_IDS
    if not genes:
        names = [slicer.tract_name(name) for name in names]
        require_unique(names, "feature", path, lambda row: table.place(row, names_at))
    values = metric.values(table)
    if format == "enigma":
        values[table.numbers([table.require("nVoxels")])[:, 0] == 0] = np.nan
    annotation = gene_annotation(table) if genes else {}
    return Measurements(format or "long", names, values, genes, annotation, (*notices, *remarks))


def _lacks_header(table: Table) -> bool:
    return is_number(table.header[-1]) or ENSEMBL_ID.fullmatch(table.header[0]) is not None


def _with_header(table: Table) -> Table:
    """Name the columns of HTSeq's counts and of STAR's ReadsPerGene.out.tab, which have none."""
    width = len(table.header)
    if width == 4 and all(map(is_number, table.header[1:])):
        return table.headed(["gene_id", *_STRANDS])
    if width == 1:
        raise table.error("needs a gene and a count on each line; check `delimiter`")
    return table.headed(["gene_id", *["gene_name", *[""] * width][: width - 2], "count"])


def _profiles(table: Table) -> Measurements:
    """Average TractSeg's rows, one per segment. It writes 0 where it found no streamline."""
    require_unique(table.header, "tract", table.path, lambda column: table.place(None, column))
    segments = pd.DataFrame(table.numbers(range(len(table.header))))
    rule = Notice("Each tract's value is the mean over its segments; zeros count as missing.")
    means = segments.mask(segments == 0).mean().to_numpy()
    return Measurements("tractseg", table.header, means, notices=(*table.notices, rule))
