"""Keys that turn a cohort's files into the rows that are tested."""

from typing import Literal

from ract_lib.config.base import Block
from ract_lib.config.inputs import FeatureSource, SampleSource
from ract_lib.config.services import GeneSetSource


class Grouping(Block):
    column: str
    """The sample sheet's column that holds the groups."""
    levels: list[str] | None = None
    """The groups to compare, in order. Default: all, sorted. More than two are taken in pairs."""
    reference: str | None = None
    """Compare each other group with this one, instead of all pairs."""


class Preparation(Block):
    features: FeatureSource
    """Where the measurements are."""
    samples: SampleSource | None = None
    """The sample sheet. Optional where the features' files carry the groups and covariates."""
    group: Grouping
    """Which samples are compared."""
    gene_set: GeneSetSource | None = None
    """Keep only these features, or scan many sets."""
    transform: Literal["none", "log2p1", "logcpm"] = "none"
    """`log2p1` is log2(1 + x); `logcpm` is log2(1 + counts per million)."""
    covariates: str | None = None
    """A formula such as `age + sex`, fitted within each group."""
    adjustment: Literal["blus", "residuals", "none"] = "blus"
    """How means and covariates are removed."""
