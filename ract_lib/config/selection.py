"""Keys that choose a cohort's samples."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from ract_lib.config.base import Block, as_list

Labels = Annotated[
    list[str],
    Field(min_length=1),
    BeforeValidator(as_list, json_schema_input_type=list[str | float] | str | float),
]


class Selection(Block):
    sample_types: Labels | None = None
    """Types to keep, such as `Primary Tumor`; or `primary`, or `all`. GDC's default: `primary`."""
    ffpe: Literal["keep", "drop"] | None = None
    """What to do with formalin-fixed samples. Default: `drop` for GDC data, otherwise `keep`."""
    one_per_patient: bool | None = None
    """Keep one sample of each patient in each group. Default: only for GDC data."""
    patient_column: str | None = None
    """The column that says whose sample it is; detected by default."""
    where: dict[str, Labels] = Field(default_factory=dict)
    """Keep only samples with one of these values in each column, as in `{diagnosis: [CTRL]}`."""
    exclude: dict[str, Labels] = Field(default_factory=dict)
    """Leave out samples with one of these values in any column, as in `{qc: [failed]}`."""
    exclude_ids: Labels | None = None
    """Leave out these samples. A TCGA patient's barcode stands for all of the patient's samples."""
