"""Which tool wrote a matrix, and what that says about its values."""

import re
from dataclasses import replace
from pathlib import Path

from ract_lib.readers.samples.ids import patient_of
from ract_lib.readers.tabular.table import Table
from ract_lib.records import FeatureTable, Notice

GENES_IN_ROWS = ("xena", "cbioportal", "featurecounts", "salmon")
_LARGEST_LOG = 40


def matrix_dialect(table: Table) -> str:
    keys = table.keys
    if {"geneid", "chr", "strand", "length"} <= set(keys):
        return "featurecounts"
    if keys[0] in ("hugosymbol", "entrezgeneid"):
        return "cbioportal"
    if table.header[0] in ("Ensembl_ID", "sample", "xena_sample") and patient_of(table.header[-1]):
        return "xena"
    if keys[:2] == ["geneid", "genename"] and table.path.name.startswith("salmon"):
        return "salmon"
    if "averagefa" in keys and "subjectid" in keys:
        return "enigma"
    return "matrix"


def with_dialect(features: FeatureTable, path: Path) -> FeatureTable:
    """Add what a user should know before choosing a transform or reading the result."""
    remarks = []
    if features.format == "xena" and not (features.values.to_numpy() > _LARGEST_LOG).any():
        remarks.append(
            Notice(
                f"{path.name} has Xena's layout. Xena's values are log2(x + 1) already, even in "
                "its files of counts, so they need no transform."
            )
        )
    if re.search(r"z[-_]?scores?", path.name, re.IGNORECASE):
        remarks.append(
            Notice(
                f"By its name, {path.name} holds z-scores. Scaling each gene changes the "
                "covariances, so use the unscaled file if there is one.",
                "warning",
            )
        )
    if features.format == "enigma":
        remarks.append(
            Notice(
                "ENIGMA's table has overlapping regions (AverageFA, and ACR beside ACR-L and "
                "ACR-R). All were kept; a list in `gene_set` can choose among them."
            )
        )
    return replace(features, notices=(*features.notices, *remarks))
