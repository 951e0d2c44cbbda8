"""One pass over a whole table of abundances: its totals, its gaps and its units."""

from dataclasses import dataclass

import numpy as np

from ract_lib.cohorts.measurements import Measurements
from ract_lib.cohorts.screening.nature import LOGGED_BELOW, WHOLE_SHARE

_BELOW_ONE = 0.1  # of the positive values. Estimated counts are seldom under one read
_SAME_TOTAL = 1e-3


@dataclass(frozen=True)
class Library:
    sizes: np.ndarray  # each sample's total
    complete: np.ndarray  # the columns with some counts and no gap
    complete_sizes: np.ndarray  # the totals of those
    with_gaps: int  # columns
    largest: float
    negative: tuple[float, str] | None  # the first such value, and its cell
    is_logged: bool
    has_rates: bool  # TPM, FPKM or counts per million, which no longer show the depth


def survey(source: Measurements) -> Library:
    sizes, complete_sizes = np.zeros((2, len(source.rows)))
    complete, negative, largest = [], None, 0.0
    with_gaps = positive = fractional = below_one = 0
    for columns, block in source.blocks(source.library):
        if negative is None and (is_negative := block < 0).any():
            row, column = np.argwhere(is_negative)[0]
            negative = float(block[row, column]), source.cell(row, columns[column])
        is_known = np.isfinite(block)
        block = np.where(is_known & (block > 0), block, 0)
        has_gap = ~is_known.all(axis=0)
        with_gaps += has_gap.sum()
        complete.append(columns[~has_gap & block.any(axis=0)])
        sizes += block.sum(axis=1, dtype=float)
        complete_sizes += block.sum(axis=1, dtype=float, where=~has_gap)
        largest = max(largest, float(block.max()))
        fractions = block[block != np.floor(block)]
        positive += int(np.count_nonzero(block))
        fractional += len(fractions)
        below_one += int(np.count_nonzero(fractions < 1))
    is_logged = largest < LOGGED_BELOW and fractional > 0
    has_rates = fractional > (1 - WHOLE_SHARE) * positive and (
        below_one > _BELOW_ONE * positive or np.ptp(sizes[sizes > 0]) < _SAME_TOTAL * sizes.max()
    )
    return Library(
        sizes,
        np.concatenate(complete),
        complete_sizes,
        int(with_gaps),
        largest,
        negative,
        is_logged,
        bool(has_rates),
    )
