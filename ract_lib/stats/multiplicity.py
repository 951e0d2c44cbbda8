"""Adjusted p-values for families of tests."""

import numpy as np


def benjamini_hochberg(pvalues: np.ndarray) -> np.ndarray:
    """Q-values: rejecting those at most q keeps the false discovery rate at most q."""
    order = np.argsort(pvalues)[::-1]
    scaled = pvalues[order] * len(pvalues) / np.arange(len(pvalues), 0, -1)
    return _in_original_order(np.minimum.accumulate(scaled), order)


def holm(pvalues: np.ndarray) -> np.ndarray:
    """Adjusted p-values that control the family-wise error rate under any dependence."""
    order = np.argsort(pvalues)
    scaled = pvalues[order] * np.arange(len(pvalues), 0, -1)
    return _in_original_order(np.maximum.accumulate(scaled), order)


def _in_original_order(adjusted: np.ndarray, order: np.ndarray) -> np.ndarray:
    return np.minimum(adjusted, 1)[np.argsort(order)]
