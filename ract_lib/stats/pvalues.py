"""P-values from a table of statistics.

The table has one row per labelling, the observed one first, and one column per statistic.
Larger values are more extreme.
"""

from collections.abc import Callable, Sequence

import numpy as np

from ract_lib.stats.options import Calibration, Combine

# The kernel works in float32, so values this close may be equal in exact arithmetic.
TIE_TOLERANCE = 1e-6


def tie_threshold(values: np.ndarray) -> np.ndarray:
    """The least value that still ties with each of `values`."""
    return values - TIE_TOLERANCE * np.abs(values)


def column_pvalues(table: np.ndarray) -> np.ndarray:
    """The permutation p-value of each column alone."""
    return np.count_nonzero(table >= tie_threshold(table[0]), axis=0) / len(table)


def combined_pvalue(table: np.ndarray, combine: Combine, calibration: Calibration) -> float:
    """One p-value for all columns."""
    if combine == "max_t":
        return float(column_pvalues(combined_statistics(table, combine, calibration)))
    count = _count_as_extreme if calibration == "exact" else _count_as_the_paper_does
    return count(table) / len(table)


def combined_statistics(
    table: np.ndarray, combine: Combine, calibration: Calibration
) -> np.ndarray:
    """Each labelling's smallest p-value, or its largest standardised statistic."""
    if combine == "max_t":
        return standardised(table, table if calibration == "exact" else table[1:]).max(axis=1)
    if calibration == "exact":
        return _ranks(table).min(axis=1) / len(table)
    permuted = _ranks(table[1:]).min(axis=1) / (len(table) - 1)
    return np.concatenate([[column_pvalues(table).min()], permuted])


def labelling_pvalues(table: np.ndarray, combine: Combine) -> np.ndarray:
    """The exact p-value that each labelling would get, were it the observed one."""
    if combine == "max_t":
        return _ranks(combined_statistics(table, combine, "exact")[:, None])[:, 0] / len(table)
    profiles = np.sort(_ranks(table), axis=1)
    _, position, ties = np.unique(profiles, axis=0, return_inverse=True, return_counts=True)
    return np.cumsum(ties)[position.ravel()] / len(table)


def pvalue_of_tables(tables: Sequence[tuple[np.ndarray, Combine]]) -> float:
    """An exact min-p in which each table is one column, however many it has itself."""
    columns = [-labelling_pvalues(table, combine) for table, combine in tables]
    return combined_pvalue(np.column_stack(columns), "min_p", "exact")


def standardised_effect(table: np.ndarray) -> float:
    """How many null standard deviations the most extreme observed column lies above its mean."""
    return float(standardised(table[:1], table[1:]).max())


def standardised(values: np.ndarray, null: np.ndarray) -> np.ndarray:
    return standardiser(null)(values)


def standardiser(null: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
    mean = null.mean(axis=0)
    spread = null.std(axis=0, ddof=1 if len(null) > 1 else 0)
    spread = np.where(spread > TIE_TOLERANCE * np.abs(mean), spread, np.inf)
    return lambda values: (values - mean) / spread


def _ranks(table: np.ndarray) -> np.ndarray:
    """Within each column, how many labellings are at least as extreme as each one."""
    columns = np.ascontiguousarray(table.T)
    order, ranks = columns.argsort(axis=1), np.empty(columns.shape, dtype=int)
    ascending = np.take_along_axis(columns, order, axis=1)
    # Searching is several times quicker for values that come in order.
    np.put_along_axis(ranks, order, _ranks_among(ascending, ascending.T).T, axis=1)
    return ranks.T


def _ranks_among(ascending: np.ndarray, rows: np.ndarray) -> np.ndarray:
    floors = tie_threshold(rows).T
    below = [column.searchsorted(floor) for column, floor in zip(ascending, floors, strict=True)]
    return ascending.shape[1] - np.array(below).T


def _count_as_extreme(table: np.ndarray) -> int:
    """Count labellings whose sorted ranks come no later than the observed one's.

    This is the extreme rank length order of Myllymaki et al. (2017). Most labellings are decided
    by their best rank, which two order statistics give, so only the few that tie are ranked.
    """
    best_rank = int(np.count_nonzero(table >= tie_threshold(table[0]), axis=0).min())
    if best_rank == len(table):
        return len(table)
    ascending = np.sort(np.ascontiguousarray(table.T), axis=1)
    ahead, level = (
        _beats_in_any(table, ascending[:, -rank]) for rank in (best_rank, best_rank + 1)
    )
    profiles = np.sort(_ranks_among(ascending, table[level & ~ahead]), axis=1).tolist()
    return int(ahead.sum()) + sum(profile <= profiles[0] for profile in profiles)


def _count_as_the_paper_does(table: np.ndarray) -> int:
    """Count labellings whose smallest p-value among the permuted is at most the observed one's."""
    permuted = table[1:]
    worst_rank = int(column_pvalues(table).min() * (1 + TIE_TOLERANCE) * len(permuted))
    if worst_rank >= len(permuted):
        return len(table)
    bounds = np.partition(permuted.T, -worst_rank - 1)[:, -worst_rank - 1]
    return 1 + int(_beats_in_any(permuted, bounds).sum())


def _beats_in_any(table: np.ndarray, bounds: np.ndarray) -> np.ndarray:
    """Which rows pass a column's bound by more than a tie. Few are so near as to need that test."""
    beats = (table > bounds + 2 * TIE_TOLERANCE * np.abs(bounds)).any(axis=1)
    near = np.flatnonzero((table > bounds).any(axis=1) & ~beats)
    beats[near] = (tie_threshold(table[near]) > bounds).any(axis=1)
    return beats
