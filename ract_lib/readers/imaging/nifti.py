"""NIfTI maps, one a sample, of which one is in memory at a time."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from ract_lib.config.inputs import FeatureSource
from ract_lib.errors import InputError
from ract_lib.readers.formats import Format, Request
from ract_lib.readers.imaging.regions import read_region_means
from ract_lib.readers.imaging.volumes import check_grid, open_image
from ract_lib.readers.imaging.voxels import read_voxels
from ract_lib.readers.shapes.parts import one_file_each
from ract_lib.readers.shapes.per_sample import find_samples, is_pattern, needs_pattern
from ract_lib.readers.tabular.text import require_file
from ract_lib.records import FeatureTable

_SUFFIXES = (".nii", ".nii.gz")


def _other_files(pattern: Path, source: FeatureSource) -> Iterator[Path]:
    if not is_pattern(pattern):
        return
    yield from map(require_file, filter(None, (source.atlas, source.labels, source.mask)))
    maps = find_samples(pattern, source).values() if source.grid else ()
    for path in filter(None, (*maps, source.atlas, source.mask)):
        if not path.name.endswith(_SUFFIXES):  # such as .img, whose header is a file of its own
            with suppress(InputError):  # reading reports it
                parts = (Path(str(part.filename)) for part in open_image(path).file_map.values())
                yield from filter(Path.is_file, parts)


def _read_maps(request: Request) -> FeatureTable:
    source = request.source
    if not is_pattern(request.path):
        raise needs_pattern(request.path, source.format or "nifti")
    maps = one_file_each(find_samples(request.path, source))
    if source.grid is None:
        raise InputError(
            "NIfTI maps need `atlas`, an image of region labels, or `mask`, an image of the voxels "
            "to test",
            source.path,
        )
    if source.labels and not source.atlas:
        cause = "names regions, but there is no `atlas`; add one, or remove `labels` to test voxels"
        raise InputError(cause, source.labels)
    grid = open_image(source.grid)
    for path in (*maps.values(), *filter(None, [source.mask])):  # fail before the slow part
        check_grid(path, grid, source.grid, "atlas" if source.atlas else "mask")
    if source.atlas:
        return read_region_means(maps, source.atlas, source)
    return read_voxels(maps, source.grid, source.zeros == "missing")


NIFTI = Format(
    is_path=lambda request: bool(request.source.grid) or request.path.name.endswith(_SUFFIXES),
    read_path=_read_maps,
    other_files=_other_files,
)
