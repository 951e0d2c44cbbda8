"""What kind of numbers a table holds, which decides what is suspect in it."""

from dataclasses import dataclass

import numpy as np

from ract_lib.cohorts.measurements import Measurements

_COUNT_FORMATS = {"star", "htseq", "salmon", "featurecounts", "gdc", "gdc_download"}
_INSPECTED = 500  # features, and samples
LOGGED_BELOW = 30  # log2 of a billion reads
WHOLE_SHARE = 0.2  # estimated counts are whole where no read is shared
_WIDE = 0.2  # a coefficient of variation that volumes and areas stay under
_WIDER = 0.3  # the same, for values with no whole numbers to speak for counts


@dataclass(frozen=True)
class Nature:
    counts: bool = False  # or other abundances, unlogged
    large: bool = False  # beyond what logged values reach
    zeros_are_data: bool = False


def evenly(count: int, most: int) -> np.ndarray:
    """At most `most` positions, spread over `count`."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(int)


def nature_of(source: Measurements, format: str) -> Nature:
    some = np.isin(np.arange(len(source.rows)), evenly(len(source.rows), _INSPECTED))
    values = source.keep(some).take(source.library[evenly(len(source.library), _INSPECTED)])
    values = values[:, (np.isfinite(values) & (values > 0)).any(axis=0)]
    if not values.size:
        return Nature()
    positive = np.where(np.isfinite(values) & (values > 0), values, np.nan)
    low, middle, high = _quartiles(positive)
    spread = (high - low) / 1.35
    large = np.quantile(middle, 0.75) > LOGGED_BELOW or np.nanmax(positive) > 1000
    is_wide, is_poisson = np.median(spread / middle) > _WIDE, np.median(spread**2 / middle) < 3
    is_whole = np.median((positive % 1 == 0).sum(axis=0) / (positive > 0).sum(axis=0))
    is_abundance = np.median(spread / middle) > _WIDER and (high > 100).mean() > 0.1
    is_abundance &= middle.max() > 4 * middle.min()
    counts = format in _COUNT_FORMATS or (
        (values < 0).mean() < 0.05
        and ((is_whole >= WHOLE_SHARE and (is_wide or is_poisson)) or is_abundance)
    )
    # In logged counts, zero lies among the values of the features that have one.
    with_zero = (values == 0).any(axis=0) & (positive % 1 > 0).any(axis=0)
    is_rare = ((values == 0).mean(axis=0) > 0.25) & (middle < np.quantile(middle, 0.75) / 2)
    is_near = is_rare | (np.nanmin(positive, axis=0) < 2.5 * np.maximum(spread, np.median(spread)))
    has_floor = with_zero.any() and is_near[with_zero].mean() > 0.5
    reads = 2 ** positive[(positive > 1) & (positive < 10) & (positive % 1 > 0)]
    are_logs = reads.size > 10 and np.median(np.abs(reads - reads.round())) < 0.02
    return Nature(bool(counts), bool(large), bool(counts or has_floor or are_logs))


def _quartiles(values: np.ndarray) -> np.ndarray:
    """Of each column, skipping NaN; np.nanquantile takes the columns one at a time."""
    ordered, columns = np.sort(values, axis=0), np.arange(values.shape[1])
    places = np.outer([0.25, 0.5, 0.75], np.isfinite(values).sum(axis=0) - 1)
    below, above = (ordered[side(places).astype(int), columns] for side in (np.floor, np.ceil))
    return below + (above - below) * (places % 1)
