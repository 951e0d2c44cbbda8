"""How deeply each sample was sequenced, by measures that a few abundant genes cannot sway."""

import numpy as np

from ract_lib.cohorts.measurements import Measurements

_RATIO_TRIM, _LEVEL_TRIM = 0.3, 0.05  # from each end
_ENOUGH_WITHOUT_ZEROS = 100  # genes; or a tenth of a smaller table


def tmm_sizes(source: Measurements, columns: np.ndarray) -> np.ndarray:
    """Library sizes times trimmed means of M-values (Robinson and Oshlack 2010)."""
    summaries = [
        (counts.sum(), np.quantile(counts, 0.75), np.sqrt(counts).sum())
        for counts in source.samples(columns)
    ]
    totals, quartiles, breadths = np.transpose(summaries)
    quartiles /= totals
    # The reference is a typical sample; in a table of mostly zeros, the best covered.
    at = (
        np.abs(quartiles - quartiles.mean()).argmin() if np.median(quartiles) else breadths.argmax()
    )
    (reference,) = source.keep(np.arange(len(totals)) == at).samples(columns)
    logs = np.array([_trimmed_mean(counts, reference) for counts in source.samples(columns)])
    return totals * np.exp2(logs - logs.mean())


def _trimmed_mean(counts: np.ndarray, reference: np.ndarray) -> float:
    shared = (counts > 0) & (reference > 0)
    if shared.sum() < 2:
        return 0.0
    own, other = counts[shared] / counts.sum(), reference[shared] / reference.sum()
    ratios = np.log2(own / other)
    kept = _central(ratios, _RATIO_TRIM) & _central(np.log2(own) + np.log2(other), _LEVEL_TRIM)
    variances = (1 - own) / counts[shared] + (1 - other) / reference[shared]
    return float(np.average(ratios[kept], weights=1 / variances[kept])) if kept.any() else 0.0


def _central(values: np.ndarray, trim: float) -> np.ndarray:
    """Which values survive trimming. Tied ones stay or go together, by their mean rank."""
    _, which, ties = np.unique(values, return_inverse=True, return_counts=True)
    ranks, cut = ties.cumsum() - (ties - 1) / 2, int(len(values) * trim)
    return ((ranks >= cut + 1) & (ranks <= len(values) - cut))[which]


def median_ratios(source: Measurements, columns: np.ndarray) -> tuple[np.ndarray, bool]:
    """Each sample's median ratio to the genes' geometric means (Anders and Huber 2010).

    Also returns whether too few genes are free of zeros. Then all genes are used, each where it
    is positive, as in DESeq2's `poscounts`.
    """
    log_means, has_zero = np.zeros(len(columns)), np.zeros(len(columns), dtype=bool)
    for counts in source.samples(columns):
        log_means += np.log(np.where(counts > 0, counts, 1)) / len(source.rows)
        has_zero |= counts == 0
    is_sparse = bool((~has_zero).sum() < min(_ENOUGH_WITHOUT_ZEROS, len(columns) / 10))
    used = ~has_zero | is_sparse
    logs = np.array(
        [
            np.median(np.log(counts[counts > 0]) - log_means[used][counts > 0])
            for counts in source.samples(columns[used])
        ]
    )
    return np.exp(logs - is_sparse * logs.mean()), is_sparse
