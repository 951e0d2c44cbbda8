"""What a table has left of the batches' means and scales, and of the covariates' effects."""

import numpy as np

from ract_lib.stats.harmonisation.batches import Batches


def of_batches(x: np.ndarray, batches: Batches) -> dict[str, float]:
    """The mean share of a feature's variance that lies between the batches, and the median ratio
    of its largest to its smallest standard deviation in a batch; both beside the covariates."""
    left = x - batches.covariates @ batches.slopes(x)
    scales = np.array([left[members].std(axis=0, ddof=1) for members in batches.members])
    with np.errstate(divide="ignore"):
        ratio = np.median(scales.max(axis=0) / scales.min(axis=0))
    return {"batch_share": max(float(batches.shares(left).mean()), 0), "scale_ratio": float(ratio)}


def of_effects(raw: np.ndarray, x: np.ndarray, batches: Batches) -> dict[str, np.ndarray]:
    """For each covariate, its slopes in `x` when the batches are ignored, as a later analysis
    would do, against its slopes within the raw batches.

    `kept` regresses the one on the other over the features. `shift` is their root mean square
    difference, in standard errors.
    """
    before, within = batches.slopes(raw), batches.centred(batches.covariates)
    after = Batches(np.zeros_like(batches.numbers), batches.covariates).slopes(x)
    free = len(raw) - len(batches.members) - within.shape[1]
    noise = np.sqrt(np.sum((batches.centred(raw) - within @ before) ** 2, axis=0) / free)
    lengths = np.linalg.norm(within, axis=0)
    errors = np.linalg.norm(np.linalg.pinv(within / lengths), axis=1) / lengths
    before, after = (slopes / np.outer(errors, noise) for slopes in (before, after))
    return {
        "kept": np.sum(before * after, axis=1) / np.maximum(np.sum(before**2, axis=1), 1e-300),
        "shift": np.sqrt(np.mean((after - before) ** 2, axis=1)),
    }
