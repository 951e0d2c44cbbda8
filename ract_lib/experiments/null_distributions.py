"""How the null distribution of a Ky-Fan norm depends on the covariance (Web Appendix C.1)."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from ract_lib.config.experiments import NullDistributions, Structure
from ract_lib.experiments.scenarios import populations
from ract_lib.experiments.streams import stream
from ract_lib.stats.theory import null_ky_fan

_TAU2 = 0.5
_AUTOCORRELATION = 0.8


def draw_norms(settings: NullDistributions, replicates: Iterable[int], seed: int) -> pd.DataFrame:
    variances = {
        structure: np.linalg.eigvalsh(_covariance(structure, settings, seed))
        for structure in settings.structures
    }
    rows = []
    for replicate in replicates:
        for structure, eigenvalues in variances.items():
            rng = stream(seed, "null_distributions", structure, replicate)
            norms = null_ky_fan(eigenvalues, settings.n1, settings.n2, rng)
            rows += [(structure, k, replicate, norms[k - 1]) for k in settings.ks]
    return pd.DataFrame(rows, columns=["structure", "k", "replicate", "ky_fan"])


def standardise(shards: Sequence[pd.DataFrame]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Every draw with its standardised value, and the shape of each distribution."""
    draws = pd.concat(shards, ignore_index=True)
    norms = draws.groupby(["structure", "k"], sort=False)["ky_fan"]
    draws["standardised"] = (draws["ky_fan"] - norms.transform("mean")) / norms.transform("std")
    shapes = norms.agg(
        replicates="size", mean="mean", sd="std", skewness="skew", excess_kurtosis=pd.Series.kurt
    )
    return draws, shapes.reset_index()


def _covariance(structure: Structure, settings: NullDistributions, seed: int) -> np.ndarray:
    """One matrix for all replicates."""
    position = np.arange(settings.p)
    if structure == "iid":
        return np.eye(settings.p)
    if structure == "ar":
        return _AUTOCORRELATION ** np.abs(position[:, None] - position)
    first, _ = populations(
        "S4" if structure == "off_diagonal" else "S1",
        _TAU2,
        settings.p,
        5 if structure == "low_rank_5" else 2,
        settings.column_length,
        stream(seed, "null_distributions", structure),
    )
    return first.covariance
