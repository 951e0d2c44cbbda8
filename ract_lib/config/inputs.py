"""Keys that say where a cohort's files are and how to read them."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from ract_lib.config.base import Block, ConfigPath, as_list
from ract_lib.config.formats import FeatureFormat
from ract_lib.config.services import GdcSource

_IMAGE_SUFFIXES = (".nii", ".nii.gz", ".nii.bz2", ".img", ".img.gz", ".hdr", ".mgh", ".mgz")


def _known_encoding(name: str) -> str:
    try:
        "a".encode(name)
    except (LookupError, ValueError):
        raise ValueError(f"unknown encoding '{name}'; try utf-8, cp1252 or mac_roman") from None
    return name


class TableOptions(Block):
    """How a table was saved, for the files that leave it in doubt."""

    sheet: str | None = None
    """The worksheet of a workbook, or the object of an R file, that has several."""
    encoding: Annotated[str, AfterValidator(_known_encoding)] | None = None
    """The text encoding, such as `cp1250`; by default Unicode, or else Windows-1252."""
    delimiter: Literal["\t", ",", ";", "|", " "] | None = None
    """What separates cells; detected by default."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark; detected by default."""
    header_line: int | None = Field(default=None, ge=1)
    """The number of the line that names the columns; detected by default."""


class LongColumns(Block):
    sample: str | None = None
    """The column of sample ids; detected by default."""
    feature: str | None = None
    """The column of tract, region or gene names; detected by default."""
    value: str | None = None
    """The column of measurements; by default the one that `metric` names, or the only one."""
    metric: str | None = None
    """The column that says which measure a row holds, if measures are stacked."""


class FeatureSource(TableOptions):
    path: Annotated[
        ConfigPath | None,
        BeforeValidator(lambda path: path, json_schema_input_type=Path | list[Path] | None),
    ] = None
    """A file, a GDC download folder or a pattern with `{sample}`; a list, or `*`, joins several."""
    more_paths: list[ConfigPath] = Field(default_factory=list)
    """Further files to join to `path` by sample id: the same as listing them there."""
    gdc: GdcSource | None = None
    """Fetch STAR counts from GDC instead of reading files."""
    format: FeatureFormat | None = None
    """The layout; detected by default."""
    orientation: Literal["samples_in_rows", "samples_in_columns"] | None = None
    """For plain matrices; detected by default."""
    id_column: str | None = None
    """For plain matrices, the column that labels the rows; detected by default."""
    metric: str | None = None
    """Which measure to take from files that hold several, such as `fa` or `md`."""
    columns: LongColumns | None = None
    """For long tables, which column holds what."""
    layer: str | None = None
    """For h5ad files, the layer to read in place of `X`; `raw` reads `raw.X`."""
    sample_sheet: ConfigPath | None = None
    """For a GDC download, its sample sheet; by default the one in or beside the folder."""
    clinical: ConfigPath | None = None
    """For a GDC download, its `clinical.tsv`; by default the one in or beside the folder."""
    atlas: ConfigPath | None = None
    """For NIfTI maps, the image of integer region labels, on the maps' own grid."""
    labels: ConfigPath | None = None
    """For NIfTI maps, the regions' names: FSL atlas XML, or a table of number and name."""
    mask: ConfigPath | None = None
    """For NIfTI maps, an image whose non-zero voxels count. With no `atlas`, each is a feature."""
    zeros: Literal["missing", "data"] = "missing"
    """Where voxels are the features, what a value of exactly zero is."""
    nodes: Literal["mean", "keep"] = "mean"
    """For tract profiles: average each tract's nodes, or keep each as a feature."""

    @model_validator(mode="before")
    @classmethod
    def _split_a_list_of_paths(cls, block: Any) -> Any:
        if isinstance(block, dict) and isinstance(paths := block.get("path"), list) and paths:
            more = [*paths[1:], *as_list(block.get("more_paths", []))]
            return block | {"path": paths[0], "more_paths": more}
        return block

    @model_validator(mode="after")
    def _zeros_need_voxels(self) -> Self:
        if self.zeros == "data" and not self.has_voxels:
            raise ValueError("`zeros` is for NIfTI maps with a `mask` and no `atlas`")
        return self

    @property
    def paths(self) -> list[Path]:
        return [self.path, *self.more_paths] if self.path else []

    @property
    def grid(self) -> Path | None:
        """The image on whose grid the features lie, if they are regions or voxels."""
        is_image = any(path.name.lower().endswith(_IMAGE_SUFFIXES) for path in self.paths)
        return self.atlas or (self.mask if is_image or self.format == "nifti" else None)

    @property
    def has_voxels(self) -> bool:
        return bool(self.grid) and not self.atlas


class SampleSource(TableOptions):
    path: ConfigPath
    """The sample sheet."""
    id_column: str | None = None
    """The column of sample or patient ids; detected by default."""
    by_order: bool = False
    """Match the rows to the features' samples by position, for files that have no ids."""
    patients: ConfigPath | None = None
    """A table with a row per patient to join on, such as GDC's `clinical.tsv`."""
