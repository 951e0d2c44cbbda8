"""Keys that turn a cohort's files into the rows that are tested."""

from typing import Annotated, Any, Literal, Self, get_args

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    ValidationInfo,
    field_validator,
    model_validator,
)

from ract_lib.config.base import Block, as_list
from ract_lib.config.inputs import FeatureSource, SampleSource
from ract_lib.config.limits import MAX_RESAMPLES, Resamples
from ract_lib.config.selection import Labels, Selection
from ract_lib.config.services import GeneSetSource
from ract_lib.stats.options import Adjustment, Harmoniser

_FEWEST_BACKGROUND_SETS = 19


class Grouping(Block):
    column: str = "project"
    """The sample sheet's column that holds the groups. GDC data have `project`."""
    levels: list[str] | None = Field(None, min_length=2)
    """The groups to compare, in order. Default: all, sorted. Many are also tested at once."""
    reference: str | None = None
    """Compare each other group with this one, instead of all pairs."""


class StudyDesign(Block):
    subject: str | None = None
    """The column of people or families, or `auto` to detect it. Their rows are kept together."""
    strata: Labels | None = None
    """The column, or columns, of sites, scanners or batches. Groups are compared within them."""


class TrendVariable(Block):
    column: str
    """The sample sheet's column of numbers, such as age or dose."""


class Harmonising(Block):
    batch: str
    """The sample sheet's column of sites, scanners or batches. It may be the groups' column."""
    methods: Annotated[
        list[Harmoniser],
        Field(min_length=1),
        BeforeValidator(as_list),
        AfterValidator(lambda names: sorted(set(names), key=get_args(Harmoniser).index)),
    ] = ["combat", "covbat", "relief"]  # noqa: RUF012
    """Each writes a harmonised table, and is tested and compared with the others."""
    keep: str | None = None
    """A formula of the effects to keep, besides the groups'. Default: `covariates`. `1` is none."""
    n_resamples: Resamples = 999
    """Permutations, within each of which the methods are redone."""


def _spell_out_all(value: Any) -> Any:
    if value == "all":
        return {"sample_types": "all", "ffpe": "keep", "one_per_patient": False}
    return value


Codes = Annotated[list[float], BeforeValidator(as_list, json_schema_input_type=list[float] | float)]


class FeatureFilter(Block):
    include: Labels | None = None
    """Keep only these names or patterns, as in `lh_*`. `["*", eTIV]` brings back a usual name."""
    exclude: Labels | None = None
    """Leave out these names or patterns, as in `[CSF, "*_volume"]`, from library sizes too."""
    protein_coding: bool = False
    """Keep only protein-coding genes; the table must give gene types."""
    min_count: float | None = Field(None, gt=0)
    """Keep only features that reach this value, before any transform, in enough samples."""
    min_fraction: float = Field(0.2, gt=0, le=1)
    """The share of the analysed samples that must reach `min_count`."""


class MissingRule(Block):
    codes: Codes = Field(default_factory=list)
    """Numbers that stand for a missing measurement, as in `[-9999, 0]`."""
    covariate_codes: Codes = Field(default_factory=list)
    """Numbers that stand for a missing covariate, as in `[-9999]`."""
    max_fraction: float = Field(0.1, ge=0, le=1)
    """A feature missing in more than this share of the samples is dropped. 0 keeps every sample,
    and is the default for voxels."""
    samples: Literal["drop", "error"] = "drop"
    """What to do with samples that still have a missing measurement after that."""


class Preparation(Block):
    features: FeatureSource
    """Where the measurements are."""
    samples: SampleSource | None = None
    """The sample sheet. Optional where the features' files carry the groups and covariates."""
    group: Grouping = Grouping()
    """Which samples are compared. Optional for GDC data, whose projects are compared."""
    design: StudyDesign = StudyDesign()
    """Which samples belong together."""
    trend: TrendVariable | None = None
    """Test for a change in covariance along a variable, in place of `group` or within groups."""
    select: Annotated[
        Selection,
        BeforeValidator(_spell_out_all, json_schema_input_type=Selection | Literal["all"]),
    ] = Selection()
    """Which samples are kept, or `all`. GDC's default: one primary, non-FFPE tumour a patient."""
    gene_set: GeneSetSource | None = None
    """Keep only these features, or scan many sets."""
    background_sets: int = Field(999, ge=0, le=MAX_RESAMPLES)
    """The most random sets that a scan compares each of its sets with. 0 turns that off."""
    filter: FeatureFilter = FeatureFilter()
    """Choose features by name, and leave out genes by type or for low counts."""
    transform: Literal["none", "log2p1", "logcpm", "tmm", "vst"] = "none"
    """For counts, `tmm`, `vst` or `logcpm`, which scale away sequencing depth. `log2p1` is
    log2(1 + x), and leaves it in."""
    missing: MissingRule = Field(MissingRule(), validate_default=True)
    """What missing measurements cost: first the features that miss many, then samples."""
    covariates: str | None = None
    """A formula such as `age + sex`, fitted within each group. `pcs(3)` adds the whole table's
    three leading components."""
    adjustment: Adjustment = "blus"
    """How means and covariates are removed."""
    harmonise: Harmonising | None = None
    """Also remove batch effects, and ask what remains. The cohort's own tests stay on raw data."""

    @property
    def kept_formula(self) -> str | None:
        return (self.harmonise and self.harmonise.keep) or self.covariates

    @field_validator("missing")
    @classmethod
    def _voxels_go_before_samples(cls, rule: MissingRule, info: ValidationInfo) -> MissingRule:
        """Nearly every map lacks a few voxels at the edge of a mask."""
        has_voxels = "features" in info.data and info.data["features"].has_voxels
        if has_voxels and "max_fraction" not in rule.model_fields_set:
            return rule.model_copy(update={"max_fraction": 0.0})
        return rule

    @field_validator("background_sets")
    @classmethod
    def _enough_to_rank_by(cls, count: int) -> int:
        if 0 < count < _FEWEST_BACKGROUND_SETS:
            raise ValueError(f"give at least {_FEWEST_BACKGROUND_SETS}, or 0 for no background")
        return count

    @model_validator(mode="after")
    def _covariates_need_an_adjustment(self) -> Self:
        if self.covariates and self.adjustment == "none":
            raise ValueError(
                "adjustment 'none' would ignore the covariates; use 'blus', or remove them"
            )
        if self.trend and self.adjustment == "none":
            raise ValueError("adjustment 'none' would leave the trend in the means; use 'blus'")
        if self.harmonise and self.adjustment == "none":
            raise ValueError("adjustment 'none' would leave the batches' means in; use 'blus'")
        return self
