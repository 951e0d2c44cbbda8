"""CovBat (Chen et al. 2022): ComBat, and then the same for the leading components' scores."""

import numpy as np

from ract_lib.stats.harmonisation.batches import Batches
from ract_lib.stats.harmonisation.combat import combat_parts
from ract_lib.stats.harmonisation.components import left_components

_SHARE_OF_VARIANCE = 0.95


def covbat(x: np.ndarray, batches: Batches) -> np.ndarray:
    kept, residuals = combat_parts(x, batches)
    return kept + equal_components(residuals, batches)


def equal_components(residuals: np.ndarray, batches: Batches) -> np.ndarray:
    """Give all batches one mean and variance along each leading component of the correlations."""
    centred = residuals - residuals.mean(axis=0)
    scores, values = left_components(centred / centred.std(axis=0))
    explained = np.cumsum(values**2)
    scores = scores[:, : np.argmax(explained > _SHARE_OF_VARIANCE * explained[-1]) + 1]
    return residuals + (batches.levelled(scores) - scores) @ (scores.T @ centred)
