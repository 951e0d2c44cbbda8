"""Region means of maps under a label atlas."""

from collections import Counter
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from ract_lib.config.inputs import FeatureSource
from ract_lib.errors import InputError
from ract_lib.readers.imaging.atlas import read_region_names
from ract_lib.readers.imaging.volumes import flat_voxels, in_mask, open_image
from ract_lib.records import Dropped, FeatureTable, Notice
from ract_lib.wording import counted, listed


def labelled_voxels(atlas: Path, mask: Path | None) -> tuple[np.ndarray, np.ndarray, list[int]]:
    """Return the voxels that count, each one's region by position, and the regions' labels."""
    labels = flat_voxels(open_image(atlas), atlas)
    inside = (labels != 0) & np.isfinite(labels)
    voxels = np.flatnonzero(inside & in_mask(mask) if mask else inside)
    numbers, regions = np.unique(labels[voxels], return_inverse=True)
    if not len(numbers):
        raise InputError("has no labelled voxel" + " in the mask" * bool(mask), atlas)
    if (numbers != np.round(numbers)).any():
        raise InputError(
            "holds fractions, so it is not a label image; if it was resampled, do that again with "
            "nearest-neighbour interpolation",
            atlas,
        )
    return voxels, regions, [int(number) for number in numbers]


def read_region_means(maps: Mapping[str, Path], atlas: Path, source: FeatureSource) -> FeatureTable:
    """Average each map over each region's voxels that are above zero, as ENIGMA does."""
    voxels, regions, numbers = labelled_voxels(atlas, source.mask)
    names, dropped, notices = name_regions(numbers, source)
    means = np.full((len(maps), len(numbers)), np.nan)
    negatives = np.zeros(means.shape, int)
    for row, negative, path in zip(means, negatives, maps.values(), strict=True):
        values = flat_voxels(open_image(path), path)[voxels]
        negative[:] = np.bincount(regions[values < 0], minlength=len(row))
        measured = np.isfinite(values) & (values > 0)
        sizes = np.bincount(regions[measured], minlength=len(row))
        sums = np.bincount(regions[measured], values[measured], minlength=len(row))
        np.divide(sums, sizes, out=row, where=sizes > 0)
    table = pd.DataFrame(means, pd.Index(list(maps)), numbers)[list(names)]
    rule = f"Values are means over the voxels above zero in each region of {atlas.name}."
    shares = pd.DataFrame(negatives / np.bincount(regions), table.index, numbers)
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


def name_regions(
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
