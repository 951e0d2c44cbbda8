"""Region means of NIfTI maps under a label atlas, with one map in memory at a time."""

import math
import zlib
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ract_lib.config.inputs import FeatureSource
from ract_lib.errors import InputError
from ract_lib.readers import limits
from ract_lib.readers.formats import Format, Request
from ract_lib.readers.imaging.atlas import read_region_names
from ract_lib.readers.shapes.parts import one_file_each
from ract_lib.readers.shapes.per_sample import find_samples, is_pattern, needs_pattern
from ract_lib.readers.tabular.text import leading_bytes, require_file
from ract_lib.records import Dropped, FeatureTable, Notice
from ract_lib.wording import counted, listed

Image = Any  # of nibabel, which loads only on use
_SUFFIXES = (".nii", ".nii.gz")
_AFFINE_TOLERANCE = 1e-3  # mm; headers store float32


def _other_files(pattern: Path, source: FeatureSource) -> Iterator[Path]:
    if not is_pattern(pattern):
        return
    yield from map(require_file, filter(None, (source.atlas, source.labels, source.mask)))
    maps = find_samples(pattern, source).values() if source.atlas else ()
    for path in filter(None, (*maps, source.atlas, source.mask)):
        if not path.name.endswith(_SUFFIXES):  # such as .img, whose header is a file of its own
            with suppress(InputError):  # reading reports it
                parts = (Path(str(part.filename)) for part in _open(path).file_map.values())
                yield from filter(Path.is_file, parts)


def _read_region_means(request: Request) -> FeatureTable:
    """Average each map over each region's voxels that are above zero, as ENIGMA does."""
    source = request.source
    if not is_pattern(request.path):
        raise needs_pattern(request.path, source.format or "nifti")
    maps = one_file_each(find_samples(request.path, source))
    if source.atlas is None:
        raise InputError("NIfTI maps need `atlas`, an image of region labels", source.path)
    atlas = _open(source.atlas)
    for path in (*maps.values(), *filter(None, [source.mask])):  # fail before the slow part
        _check_grid(_open(path), path, atlas, source.atlas)
    labels = _voxels(atlas, source.atlas)
    inside = (labels != 0) & np.isfinite(labels)
    if source.mask:
        inside &= np.nan_to_num(_voxels(_open(source.mask), source.mask)) != 0
    voxels = np.flatnonzero(inside)
    numbers, regions = np.unique(labels[voxels], return_inverse=True)
    if not len(numbers):
        raise InputError("has no labelled voxel" + " in the mask" * bool(source.mask), source.atlas)
    if (numbers != np.round(numbers)).any():
        raise InputError(
            "holds fractions, so it is not a label image; if it was resampled, do that again with "
            "nearest-neighbour interpolation",
            source.atlas,
        )
    names, dropped, notices = _name_regions([int(number) for number in numbers], source)
    means = np.full((len(maps), len(numbers)), np.nan)
    negatives = np.zeros(means.shape, int)
    for row, negative, path in zip(means, negatives, maps.values(), strict=True):
        values = _voxels(_open(path), path)[voxels]
        negative[:] = np.bincount(regions[values < 0], minlength=len(row))
        measured = np.isfinite(values) & (values > 0)
        sizes = np.bincount(regions[measured], minlength=len(row))
        sums = np.bincount(regions[measured], values[measured], minlength=len(row))
        np.divide(sums, sizes, out=row, where=sizes > 0)
    table = pd.DataFrame(means, pd.Index(list(maps)), numbers.astype(int))[list(names)]
    rule = f"Values are means over the voxels above zero in each region of {source.atlas.name}."
    shares = pd.DataFrame(negatives / np.bincount(regions), table.index, numbers.astype(int))
    notices += _negative_warning(shares[list(names)].rename(columns=names))
    table = table.rename(columns=names)
    return FeatureTable(table, "nifti", dropped=tuple(dropped), notices=(Notice(rule), *notices))


def _negative_warning(shares: pd.DataFrame) -> list[Notice]:
    """`shares` holds, by sample and region, the share of the voxels that are below zero."""
    worst = shares.max(axis=1).sort_values(ascending=False, kind="stable")
    if not (samples := worst.index[worst > 0].tolist()):
        return []
    text = (
        f"Negative voxels were left out of the means of {counted(len(samples), 'map')} "
        f"({listed(samples, 3)}), up to {100 * worst.iloc[0]:.3g}% of a region "
        f"('{shares.loc[samples[0]].idxmax()}'). If the measure can be negative, these means are "
        "too high: bring a table of region means. If the voxels are failed fits, leave them out "
        "with `mask`."
    )
    return [Notice(text, "warning")]


def _name_regions(
    numbers: list[int], source: FeatureSource
) -> tuple[dict[int, str], list[Dropped], list[Notice]]:
    if source.labels is None:
        return {number: f"region_{number}" for number in numbers}, [], []
    notices: list[Notice] = []
    given = read_region_names(source.labels, numbers, notices)
    uses = Counter(given.values())
    given = {n: name if uses[name] == 1 else f"{name} ({n})" for n, name in given.items()}
    names = {number: given[number] for number in numbers if number in given}
    if not names:
        raise InputError(f"names none of the atlas's labels ({listed(numbers)})", source.labels)
    unnamed = [number for number in numbers if number not in given]
    empty = [name for number, name in given.items() if number not in names]
    dropped = [Dropped("feature", f"region_{n}", f"not in {source.labels.name}") for n in unnamed]
    dropped += [Dropped("feature", name, "the atlas has no voxel of it") for name in empty]
    if not empty or source.mask:
        return names, dropped, notices
    warning = (
        f"{source.labels.name} names {counted(len(empty), 'region')} that the atlas lacks "
        f"({listed(empty, 3)}). If it is for another version of the atlas, the names may be wrong."
    )
    return names, dropped, [*notices, Notice(warning, "warning")]


@contextmanager
def _as_image(path: Path) -> Iterator[None]:
    from nibabel.filebasedimages import ImageFileError
    from nibabel.spatialimages import HeaderDataError

    try:
        yield
    except (ImageFileError, HeaderDataError, OSError, EOFError, ValueError, zlib.error) as error:
        cause = " ".join(str(error).split())
        raise InputError(f"is not an intact NIfTI image ({cause})", path) from None


def _open(path: Path) -> Image:
    """Read the header alone."""
    import nibabel

    leading_bytes(path)
    with _as_image(path):
        image: Image = nibabel.load(path)
    is_volume = isinstance(image, nibabel.spatialimages.SpatialImage)
    if not is_volume or image.get_data_dtype().kind not in "iuf":
        raise InputError("is not a volume of real numbers", path)
    if math.prod(image.shape[3:]) != 1:
        raise InputError(f"has the shape {image.shape}, but a single 3D volume is needed", path)
    limits.check_limit(math.prod(image.shape), limits.MAX_VOXELS, "voxels", path)
    return image


def _voxels(image: Image, path: Path) -> np.ndarray:
    with _as_image(path):
        return np.asarray(image.dataobj).ravel(order="F")


def _check_grid(image: Image, path: Path, atlas: Image, atlas_path: Path) -> None:
    from nibabel import aff2axcodes

    remedy = "resample one onto the other's grid"
    if image.shape[:3] != atlas.shape[:3]:
        raise InputError(
            f"has the shape {image.shape[:3]}, but the atlas {atlas_path} has {atlas.shape[:3]}; "
            + remedy,
            path,
        )
    if np.allclose(image.affine, atlas.affine, rtol=0, atol=_AFFINE_TOLERANCE):
        return
    axes = ["".join(map(str, aff2axcodes(each.affine))) for each in (image, atlas)]
    difference = (
        f"its axes run {axes[0]} and the atlas's {axes[1]}, so regions would be mirrored or turned"
        if axes[0] != axes[1]
        else f"by up to {np.abs(image.affine - atlas.affine).max():.3g} mm"
    )
    raise InputError(
        f"its affine differs from that of the atlas {atlas_path}: {difference}; {remedy}", path
    )


NIFTI = Format(
    is_path=lambda request: bool(request.source.atlas) or request.path.name.endswith(_SUFFIXES),
    read_path=_read_region_means,
    other_files=_other_files,
)
