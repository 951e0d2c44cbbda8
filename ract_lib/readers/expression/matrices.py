"""The tools and portals that write a matrix with genes in rows."""

from functools import partial

from ract_lib.config.inputs import FeatureSource
from ract_lib.readers.formats import Evidence, Format, Request
from ract_lib.readers.labels import with_notices
from ract_lib.readers.samples.ids import patient_of
from ract_lib.readers.shapes.matrix import read_matrix
from ract_lib.readers.shapes.single import read_named_rows
from ract_lib.readers.tabular import Table
from ract_lib.records import FeatureTable, Notice

_LARGEST_LOG = 40
_read_genes = partial(read_matrix, genes_in_rows=True)


def _is_xena(table: Table, source: FeatureSource) -> bool:
    corners = ("Ensembl_ID", "sample", "xena_sample")
    return table.header[0] in corners and patient_of(table.header[-1]) is not None


def _read_xena(table: Table, request: Request) -> FeatureTable:
    features = _read_genes(table, request)
    if (features.values.to_numpy() > _LARGEST_LOG).any():
        return features
    text = (
        f"{table.path.name} has Xena's layout. Xena's values are log2(x + 1) already, even in "
        "its files of counts, so they need no transform."
    )
    return with_notices(features, Notice(text))


def _is_cbioportal(table: Table, source: FeatureSource) -> bool:
    return table.keys[0] in ("hugosymbol", "entrezgeneid")


def _is_featurecounts(table: Table, source: FeatureSource) -> bool:
    return {"geneid", "chr", "strand", "length"} <= set(table.keys)


def _is_merged_salmon(table: Table, source: FeatureSource) -> bool:
    return table.keys[:2] == ["geneid", "genename"] and table.path.name.startswith("salmon")


XENA = Format(Evidence.HINT, _is_xena, _read_xena)
CBIOPORTAL = Format(Evidence.HINT, _is_cbioportal, _read_genes)
FEATURECOUNTS = Format(Evidence.HINT, _is_featurecounts, _read_genes)
SALMON = Format(
    Evidence.HINT,
    _is_merged_salmon,
    _read_genes,
    is_sample=lambda table: table.find("NumReads") is not None,
    read_sample=partial(read_named_rows, genes=True),
)
