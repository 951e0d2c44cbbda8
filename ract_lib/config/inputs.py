"""Keys that say where a cohort's files are and how to read them."""

from typing import Literal

from ract_lib.config.base import Block, ConfigPath
from ract_lib.config.services import GdcSource


class FeatureSource(Block):
    path: ConfigPath | None = None
    """One file for all samples, a GDC download folder, or a pattern with `{sample}` in it."""
    gdc: GdcSource | None = None
    """Fetch STAR counts from GDC instead of reading files."""
    format: str | None = None
    """The layout; detected by default."""
    orientation: Literal["samples_in_rows", "samples_in_columns"] | None = None
    """For plain matrices; detected by default."""
    metric: str | None = None
    """Which measure to take from files that hold several, such as `fa` or `md`."""


class SampleSource(Block):
    path: ConfigPath
    """The sample sheet."""
    id_column: str | None = None
    """The column of sample or patient ids; detected by default."""
