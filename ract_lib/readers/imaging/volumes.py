"""Opening an image, and checking that it lies on another's grid."""

import math
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ract_lib.errors import InputError
from ract_lib.readers import limits
from ract_lib.readers.tabular.text import leading_bytes

Image = Any  # of nibabel, which loads only on use
_AFFINE_TOLERANCE = 1e-3  # mm; headers store float32


@contextmanager
def _as_image(path: Path) -> Iterator[None]:
    from nibabel.filebasedimages import ImageFileError
    from nibabel.spatialimages import HeaderDataError

    try:
        yield
    except (ImageFileError, HeaderDataError, OSError, EOFError, ValueError, zlib.error) as error:
        cause = " ".join(str(error).split())
        raise InputError(f"is not an intact NIfTI image ({cause})", path) from None


def open_image(path: Path) -> Image:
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


def flat_voxels(image: Image, path: Path) -> np.ndarray:
    with _as_image(path):
        return np.asarray(image.dataobj).ravel(order="F")


def shape_of(image: Image) -> tuple[int, ...]:
    """Three lengths, even for a single slice."""
    return (*image.shape, 1, 1)[:3]


def in_mask(path: Path) -> np.ndarray:
    return np.nan_to_num(flat_voxels(open_image(path), path)) != 0


def check_grid(path: Path, grid: Image, grid_path: Path, role: str) -> None:
    """`role` says what `grid` is: the atlas or the mask."""
    from nibabel import aff2axcodes

    image, remedy = open_image(path), "resample one onto the other's grid"
    if shape_of(image) != shape_of(grid):
        raise InputError(
            f"has the shape {shape_of(image)}, but the {role} {grid_path} has {shape_of(grid)}; "
            + remedy,
            path,
        )
    if np.allclose(image.affine, grid.affine, rtol=0, atol=_AFFINE_TOLERANCE):
        return
    axes = ["".join(map(str, aff2axcodes(each.affine))) for each in (image, grid)]
    difference = (
        f"its axes run {axes[0]} and the {role}'s {axes[1]}, so regions would be mirrored or turned"
        if axes[0] != axes[1]
        else f"by up to {np.abs(image.affine - grid.affine).max():.3g} mm"
    )
    raise InputError(
        f"its affine differs from that of the {role} {grid_path}: {difference}; {remedy}", path
    )
