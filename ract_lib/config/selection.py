"""Keys that choose a cohort's samples."""

import operator
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Discriminator, Field, Tag, model_validator

from ract_lib.config.base import Block, as_list

Labels = Annotated[
    list[str],
    Field(min_length=1),
    BeforeValidator(as_list, json_schema_input_type=list[str | float] | str | float),
]
_LIMITS = {
    "min": ("at least", operator.ge),
    "above": ("above", operator.gt),
    "max": ("at most", operator.le),
    "below": ("below", operator.lt),
}


class Range(Block):
    min: float | None = None
    """Numbers from this one up."""
    max: float | None = None
    """Numbers up to this one."""
    above: float | None = None
    """Numbers greater than this one."""
    below: float | None = None
    """Numbers less than this one."""

    @model_validator(mode="after")
    def _needs_room(self) -> Self:
        if not self._limits():
            raise ValueError("give min, max, above or below")
        lower = [limit for limit in (self.min, self.above) if limit is not None]
        upper = [limit for limit in (self.max, self.below) if limit is not None]
        if lower and upper and not self.holds((max(lower) + min(upper)) / 2):
            raise ValueError(f"no number is {self}")
        return self

    def holds(self, number: float) -> bool:
        return all(_LIMITS[key][1](number, limit) for key, limit in self._limits().items())

    def __str__(self) -> str:
        return " and ".join(f"{_LIMITS[key][0]} {at:g}" for key, at in self._limits().items())

    def _limits(self) -> dict[str, float]:
        return {key: limit for key in _LIMITS if (limit := getattr(self, key)) is not None}


def _kind_of_rule(rule: Any) -> str:
    return "range" if isinstance(rule, dict | Range) else "values"


Rule = Annotated[
    Annotated[Labels, Tag("values")] | Annotated[Range, Tag("range")], Discriminator(_kind_of_rule)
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
    where: dict[str, Rule] = Field(default_factory=dict)
    """Keep only samples with these values in each column: `{session: [1], age: {min: 18}}`."""
    exclude: dict[str, Rule] = Field(default_factory=dict)
    """Leave out samples with these values in any column: `{qc: [failed], motion: {above: 2}}`."""
    exclude_ids: Labels | None = None
    """Leave out these samples. A TCGA patient's barcode stands for all of the patient's samples."""
