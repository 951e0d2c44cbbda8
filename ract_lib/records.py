"""The labelled tables and remarks that readers, sources and cohorts hand to each other."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import pandas as pd

ANNOTATION_COLUMNS = ("symbol", "entrez_id", "ensembl_id", "gene_type")
Kind = Literal["sample", "feature", "gene_set", "set_aside"]  # the last: by some of the tests


@dataclass(frozen=True)
class Notice:
    """A sentence for the log and the report. A warning puts the result in doubt."""

    text: str
    level: Literal["note", "warning"] = "note"


@dataclass(frozen=True)
class Dropped:
    """A sample, feature or gene set that was left out, and why."""

    kind: Kind
    name: str
    reason: str


@dataclass(frozen=True)
class SampleSheet:
    """One row per sample or patient, indexed by a unique text id. Cells are text or missing.

    Readers of known layouts add whichever of these columns they can derive: `patient`,
    `project`, `sample_type`, `preservation_method`, `age` (years) and `sex`.
    """

    table: pd.DataFrame
    files: tuple[Path, ...] = ()
    notices: tuple[Notice, ...] = ()


@dataclass(frozen=True)
class FeatureTable:
    """Measurements with samples in rows and features in columns, both uniquely labelled."""

    values: pd.DataFrame  # numeric; NaN where missing
    format: str
    # Indexed like values.columns, with those of ANNOTATION_COLUMNS that the files give.
    annotation: pd.DataFrame | None = None
    # What the same files say about the samples, laid out as SampleSheet.table.
    samples: pd.DataFrame | None = None
    files: tuple[Path, ...] = ()
    dropped: tuple[Dropped, ...] = ()
    notices: tuple[Notice, ...] = ()
    id_column: str = ""  # the column that named the samples; only reading needs it


@dataclass(frozen=True)
class Gene:
    """A member of a gene set, by every identifier that its source gives."""

    name: str  # as the source wrote it: a symbol, an id or the label of any feature
    entrez_id: str | None = None
    ensembl_id: str | None = None
    aliases: tuple[str, ...] = ()


@dataclass(frozen=True)
class GeneSet:
    name: str
    description: str
    genes: tuple[Gene, ...]


def where(table: pd.DataFrame, **wanted: Any) -> pd.DataFrame:
    for column, value in wanted.items():
        if not table.empty:
            table = table[table[column] == value]
    return table
