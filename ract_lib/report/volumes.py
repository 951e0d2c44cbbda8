"""An image of results, turned and cropped for drawing."""

from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np

from ract_lib.readers.imaging.volumes import Image, open_image


@dataclass(frozen=True)
class Volume:
    """Its axes run towards the right, the front and the top, as far as its header tells."""

    values: np.ndarray  # NaN where nothing was tested
    affine: np.ndarray
    peak: tuple[int, ...]
    is_oriented: bool

    @classmethod
    def read(cls, path: Path, tested: Path, peak: tuple[float, float, float]) -> Self:
        """`peak` is in the image's coordinates."""
        from nibabel import as_closest_canonical
        from nibabel.affines import from_matvec

        image, mask = (as_closest_canonical(open_image(file)) for file in (path, tested))
        inside = np.asarray(mask.dataobj) != 0
        box = tuple(slice(own.min(), own.max() + 1) for own in np.nonzero(inside))
        values = np.where(inside[box], np.asarray(image.dataobj)[box], np.nan)
        affine = image.affine @ from_matvec(np.eye(3), [each.start for each in box])
        indices = np.linalg.solve(affine, [*peak, 1])[:3].round().astype(int)
        return cls(values, affine, tuple(indices.tolist()), is_oriented(open_image(path)))

    @property
    def spacing(self) -> np.ndarray:
        return np.linalg.norm(self.affine[:3, :3], axis=0)

    def coordinate(self, axis: int, index: int) -> float:
        """Of a slice. An oblique one has it only in line with the peak."""
        indices = [*self.peak, 1]
        indices[axis] = index
        return round(float(self.affine[axis] @ indices), 1) + 0.0  # never -0


def is_oriented(image: Image) -> bool:
    """A header may have no affine, or two that are mirror images."""
    forms = (image.get_sform(coded=True), image.get_qform(coded=True))
    return len({np.linalg.det(affine) > 0 for affine, code in forms if code}) == 1
