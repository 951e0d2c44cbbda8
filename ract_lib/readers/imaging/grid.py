"""Where the features of an atlas or a mask lie, and images of a value for each."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from ract_lib.config.inputs import FeatureSource
from ract_lib.readers.imaging.regions import labelled_voxels, name_regions
from ract_lib.readers.imaging.volumes import Image, open_image, shape_of
from ract_lib.readers.imaging.voxels import masked_voxels


@dataclass(frozen=True)
class Grid:
    template: Image
    features: pd.Index
    voxels: np.ndarray  # positions in the flattened image
    owners: np.ndarray  # each voxel's position in `features`

    @classmethod
    def of(cls, source: FeatureSource) -> Self:
        assert source.grid
        if source.atlas:
            voxels, regions, numbers = labelled_voxels(source.atlas, source.mask)
            named = name_regions(numbers, source)[0]
            owners = pd.Index(named).get_indexer(pd.Index(numbers))[regions]
            voxels, owners, names = voxels[owners >= 0], owners[owners >= 0], [*named.values()]
        else:
            voxels, names = masked_voxels(source.grid)
            owners = np.arange(len(voxels))
        return cls(open_image(source.grid), pd.Index(names), voxels, owners)

    def by_metric(self, features: Iterable[str]) -> dict[str, dict[str, str]]:
        """Each metric's features, with their names here: joined maps call `CST` `fa_CST`."""
        known, found = set(self.features), defaultdict[str, dict[str, str]](dict)
        for feature in features:
            words = feature.split("_")
            for cut in range(len(words)):
                if (place := "_".join(words[cut:])) in known:
                    found["_".join(words[:cut])][feature] = place
                    break
        return dict(sorted(found.items()))

    def image(self, values: pd.Series, elsewhere: float) -> Image:
        """`values` are indexed by feature, and keep their type."""
        import nibabel

        shape, template = shape_of(self.template), self.template
        flat = np.full(np.prod(shape), elsewhere, values.dtype)
        flat[self.voxels] = values.reindex(self.features).fillna(elsewhere).to_numpy()[self.owners]
        # A new header, since the template's scaling, intent and display range are its own.
        image = nibabel.Nifti1Image(flat.reshape(shape, order="F"), template.affine)
        image.header.set_xyzt_units("mm")
        if isinstance(template, nibabel.Nifti1Pair):
            image.header["xyzt_units"] = template.header["xyzt_units"]
            image.set_sform(*template.get_sform(coded=True), update_affine=False)
            image.set_qform(*template.get_qform(coded=True), update_affine=False)
        elif isinstance(template, nibabel.AnalyzeImage):  # which does not say where left is
            image.set_sform(template.affine, 0, update_affine=False)
        return image

    def place(self, feature: str) -> np.ndarray:
        """The coordinates of its voxel that is nearest its middle."""
        from nibabel.affines import apply_affine

        own = self.voxels[self.owners == self.features.get_loc(feature)]
        indices = np.transpose(np.unravel_index(own, shape_of(self.template), order="F"))
        places = apply_affine(self.template.affine, indices)
        return places[np.linalg.norm(places - places.mean(axis=0), axis=1).argmin()]
