"""Feature tables: which format a source has, and the reader for it."""

from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

from ract_lib.config.inputs import FeatureSource
from ract_lib.errors import InputError
from ract_lib.readers.expression.gct import is_gct, read_gct
from ract_lib.readers.expression.gdc_download import find_download, read_download
from ract_lib.readers.expression.matrices import matrix_dialect, with_dialect
from ract_lib.readers.imaging import slicer
from ract_lib.readers.shapes.long import is_long, read_long
from ract_lib.readers.shapes.matrix import read_matrix
from ract_lib.readers.shapes.patterns import find_samples, is_pattern
from ract_lib.readers.shapes.per_sample import read_per_sample
from ract_lib.readers.shapes.single import single_sample_format
from ract_lib.readers.tabular.layout import read_table
from ract_lib.readers.tabular.table import Table
from ract_lib.readers.tabular.text import leading_bytes, require_file
from ract_lib.records import FeatureTable

_HDF5_MAGIC = b"\x89HDF"
_IMAGE_SUFFIXES = (".nii", ".nii.gz")
_PER_SAMPLE_FORMATS = ("star", "htseq", "slicerdmri", "tractseg", "nifti")


def feature_files(source: FeatureSource) -> list[Path]:
    """Return every file that `read_features` would read, without opening any."""
    path = _path(source)
    if is_pattern(path):
        images = filter(None, (source.atlas, source.labels, source.mask))
        return [*_per_sample_files(source).values(), *map(require_file, images)]
    if path.is_dir():
        download = find_download(path, source)
        return [*download.counts, *download.sheets, *download.clinical]
    return [require_file(path)]


def read_features(
    source: FeatureSource, known_ids: Collection[str] = (), exclude: Collection[str] = ()
) -> FeatureTable:
    """Read measurements as samples by features.

    `known_ids`, the sample sheet's ids, help to tell a matrix's orientation. Columns named in
    `exclude` describe the samples, and go to `samples` even if they hold numbers.
    """
    files = tuple(feature_files(source))
    return replace(_read(_path(source), source, known_ids, exclude), files=files)


def _path(source: FeatureSource) -> Path:
    if source.path is None:
        raise InputError("needs a `path` to read from", place="features")
    return source.path


def _per_sample_files(source: FeatureSource) -> dict[str, Path]:
    return find_samples(_path(source), ignored=(source.atlas, source.labels, source.mask))


def _read(
    path: Path, source: FeatureSource, known_ids: Collection[str], exclude: Collection[str]
) -> FeatureTable:
    is_image = source.atlas or source.format == "nifti" or path.name.endswith(_IMAGE_SUFFIXES)
    if is_pattern(path) and is_image:
        from ract_lib.readers.imaging.region_means import read_region_means

        return read_region_means(_per_sample_files(source), source)
    if is_pattern(path):
        return read_per_sample(_per_sample_files(source), source)
    if path.is_dir():
        return read_download(path, source)
    if source.format == "gdc_download":
        raise InputError("is a file, but a GDC download is a folder; unpack it first", path)
    if is_image or source.format in _PER_SAMPLE_FORMATS:
        raise _needs_pattern(path, source.format or "nifti")
    if source.format == "h5ad" or leading_bytes(path).startswith(_HDF5_MAGIC):
        from ract_lib.readers.expression.h5ad import read_h5ad

        return read_h5ad(path, source)
    table = read_table(path, source)
    features = _read_table(table, source, known_ids, exclude)
    return replace(features, notices=(*table.notices, *features.notices))


def _read_table(
    table: Table, source: FeatureSource, known_ids: Collection[str], exclude: Collection[str]
) -> FeatureTable:
    if not table.rows:
        raise table.error("has a header, but no measurements")
    format = source.format or _detect(table, source)
    if format == "gct":
        return read_gct(table, exclude)
    if format == "wma":
        return slicer.read_group_file(table, source)
    if format in ("long", "afq") or (format == "enigma" and is_long(table)):
        return read_long(table, source, exclude)
    return with_dialect(read_matrix(table, source, format, known_ids, exclude), table.path)


def _detect(table: Table, source: FeatureSource) -> str:
    if is_gct(table):
        return "gct"
    if source.columns or (not source.orientation and is_long(table)):
        return "long"
    if slicer.is_group_file(table):
        return "wma"
    format = single_sample_format(table)
    # In a wider table, a header that ends in a number is a numbered sample.
    if format and not source.orientation and (format != "htseq" or len(table.header) == 2):
        raise _needs_pattern(table.path, format)
    return matrix_dialect(table)


def _needs_pattern(path: Path, format: str) -> InputError:
    return InputError(
        f"holds a single sample ({format} format); to read one such file per sample, put "
        "{sample} in the path, where the file's or folder's name has the sample id",
        path,
    )
