"""The whole table of a scan, from which its random sets are drawn."""

from collections.abc import Sequence

import numpy as np

from ract_lib.cohorts.features import FeatureChoice
from ract_lib.cohorts.measurements import Measurements
from ract_lib.cohorts.prepared import Background
from ract_lib.cohorts.transforms import Transform


def read_background(
    source: Measurements,
    choice: FeatureChoice,
    transform: Transform,
    groups: Sequence[np.ndarray],
    matrix: str,
    draws: int,
) -> tuple[Background, np.ndarray]:
    """Return it and its values. `groups` holds each group's rows of `source`.

    The samples are settled by now, so a feature with a gap is left out and costs none.
    """
    values = np.empty((len(choice.eligible), len(source.rows)), np.float32)
    columns: list[int] = []
    means: list[float] = []
    for some, block in source.blocks(choice.eligible):
        is_complete = np.isfinite(block).all(axis=0)
        block = block[:, is_complete].astype(float)
        transform(block)
        parts = [block[rows] for rows in groups]
        varies = np.array([np.ptp(part, axis=0) > 0 for part in parts])
        usable = varies.any(axis=0) if matrix == "covariance" else varies.all(axis=0)
        # On this scale single precision loses nothing, whatever the units.
        centred = np.vstack([part - part.mean(axis=0) for part in parts])[:, usable]
        values[len(columns) :][: usable.sum()] = (centred / centred.std(axis=0)).T
        columns += some[is_complete][usable].tolist()
        means += block.mean(axis=0)[usable].tolist()
    order = np.argsort(means, kind="stable")
    places = np.argsort(order)[np.searchsorted(columns, choice.columns)]
    return Background(len(order), tuple(places.tolist()), draws), values[order]
