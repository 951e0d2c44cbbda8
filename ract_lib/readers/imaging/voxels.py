"""Each voxel of a mask as a feature."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from ract_lib.errors import InputError
from ract_lib.readers import limits
from ract_lib.readers.imaging.volumes import flat_voxels, in_mask, open_image, shape_of
from ract_lib.records import FeatureTable, Notice
from ract_lib.wording import counted


def masked_voxels(mask: Path) -> tuple[np.ndarray, list[str]]:
    """Return the mask's voxels and their names."""
    voxels = np.flatnonzero(in_mask(mask))
    if not len(voxels):
        raise InputError("is an empty mask: every voxel is zero or NaN", mask)
    limits.check_limit(len(voxels), limits.MAX_COLUMNS, "non-zero voxels", mask)
    indices = np.transpose(np.unravel_index(voxels, shape_of(open_image(mask)), order="F"))
    return voxels, [f"voxel_{i}_{j}_{k}" for i, j, k in indices.tolist()]


def read_voxels(maps: Mapping[str, Path], mask: Path, zeros_are_missing: bool) -> FeatureTable:
    voxels, names = masked_voxels(mask)
    limits.check_limit(len(maps) * len(voxels), limits.MAX_VALUES, "values", mask)
    values = np.empty((len(maps), len(voxels)))
    for row, path in zip(values, maps.values(), strict=True):
        row[:] = flat_voxels(open_image(path), path)[voxels]
    absent = (values == 0) & zeros_are_missing
    values[absent] = np.nan
    if np.isnan(values).all():
        raise InputError("covers no voxel at which any map has a value", mask)
    notices = [
        Notice(
            f"Each of the {counted(len(voxels), 'non-zero voxel')} of {mask.name} is a feature, "
            "named by its indices from 0."
        )
    ]
    if absent.any():
        text = (
            "Voxels of exactly zero count as missing, since maps hold zero where nothing was "
            "measured. If they are measurements, set features.zeros to 'data'."
        )
        notices.append(Notice(text))
    table = pd.DataFrame(values, pd.Index(list(maps)), pd.Index(names), copy=False)
    return FeatureTable(table, "nifti", notices=tuple(notices))
