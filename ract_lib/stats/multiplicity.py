"""Adjusted p-values for families of tests."""

import numpy as np


def benjamini_hochberg(pvalues: np.ndarray) -> np.ndarray:
    """Q-values: rejecting those at most q keeps the false discovery rate at most q."""
    if len(pvalues) == 1:
        return pvalues
    from scipy.stats import false_discovery_control  # takes a second to import

    qvalues = false_discovery_control(pvalues)
    # One that equals alpha must not miss it by a rounding error, as 0.034 * (25 / 17) would.
    return np.where(abs(qvalues.round(10) - qvalues) < 1e-15 * qvalues, qvalues.round(10), qvalues)


def holm(pvalues: np.ndarray) -> np.ndarray:
    """Adjusted p-values that control the family-wise error rate under any dependence."""
    order = np.argsort(pvalues)
    scaled = pvalues[order] * np.arange(len(pvalues), 0, -1)
    return np.minimum(np.maximum.accumulate(scaled), 1)[np.argsort(order)]
