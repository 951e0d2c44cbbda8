"""ComBat (Johnson, Li and Rabinovic 2007): each batch's means and scales, shrunk over features."""

import numpy as np

from ract_lib.stats.harmonisation.batches import Batches

_SETTLED = 1e-4  # the relative change at which sva and neuroCombat stop
_MOST_STEPS = 1000


def combat(x: np.ndarray, batches: Batches) -> np.ndarray:
    kept, residuals = combat_parts(x, batches)
    return kept + residuals


def combat_parts(x: np.ndarray, batches: Batches) -> tuple[np.ndarray, np.ndarray]:
    """The grand mean with the covariates' effects, and the harmonised residuals."""
    kept = x.mean(axis=0) + batches.covariates @ batches.slopes(x)
    pooled = np.sqrt(np.mean(batches.centred(x - kept) ** 2, axis=0))
    residuals = (x - kept) / pooled
    for members in batches.members:
        means, variances = _shrunk(residuals[members])
        residuals[members] = (residuals[members] - means) / np.sqrt(variances)
    return kept, residuals * pooled


def _shrunk(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Posterior means, under a normal prior for the means and an inverse gamma for the variances.

    The priors are matched to the moments of the features' own estimates.
    """
    n, own_means, own_variances = len(rows), rows.mean(axis=0), rows.var(axis=0, ddof=1)
    if len(own_means) == 1:
        return own_means, own_variances
    centre, spread = own_means.mean(), own_means.var(ddof=1)
    usual, scatter = own_variances.mean(), own_variances.var(ddof=1)
    means, variances = own_means, own_variances
    for _ in range(_MOST_STEPS):
        before = np.concatenate([means, variances])
        means = (n * spread * own_means + variances * centre) / (n * spread + variances)
        squares = (n - 1) * own_variances + n * (own_means - means) ** 2
        # Multiplied through by `scatter`, which is zero if all the variances are alike.
        variances = (scatter * (squares / 2 + usual) + usual**3) / (
            scatter * (n / 2 + 1) + usual**2
        )
        # As in those packages, a negative mean never holds up the stop.
        change = np.abs(np.concatenate([means, variances]) - before)
        if (change <= _SETTLED * before)[before > 0].all():
            break
    return means, variances
