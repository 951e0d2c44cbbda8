"""Features that by their numbers are unlike the rest. These only ever draw a warning."""

from collections.abc import Mapping

import numpy as np

from ract_lib.cohorts.ledger import Ledger
from ract_lib.cohorts.screening.nature import Nature, evenly
from ract_lib.wording import listed

_FEW_FEATURES = 5
_DOMINANT_GAP = 4  # between standard deviations, for features that hold most of the variance
_SCALE_GAP = 10  # the same, whatever they hold
_ABOVE_USUAL = 6  # times the median standard deviation, for one feature that holds most
_SIZE_GAP = 100  # between typical values
_COUNT_SIZE_GAP = 500
_UNIT_GAP = 50  # between two groups' typical values
_FEW_SAMPLES = 10
_INSPECTED = 300  # samples
_EXCLUDE = "filter.exclude leaves features out"


def unlike_the_rest(values: np.ndarray, is_sound: np.ndarray, nature: Nature) -> dict[int, str]:
    """What each suspect column of the untransformed `values` looks like."""
    values = values[evenly(len(values), _INSPECTED)]
    n, p = values.shape
    found: dict[int, str] = {}
    if n < _FEW_SAMPLES or p < _FEW_FEATURES:
        return found
    whole = (values == values.round()).mean(axis=0)
    is_whole = (whole == 1) & (np.ptp(values, axis=0) > 0)
    if np.median(whole) < 0.2 and is_whole.mean() <= 0.5 and not nature.counts:
        unusual = is_whole
        if nature.zeros_are_data:  # the logs of a rare gene's few reads are whole too
            unusual = is_whole & ((values == 0).mean(axis=0) < 0.1)
            unusual &= (values.max(axis=0) > 4) | (n >= 2 * _FEW_SAMPLES)
        text = "whole numbers among fractions, as ids, ages and codes do"
        found |= dict.fromkeys(np.flatnonzero(unusual).tolist(), text)
    # Measurements in so narrow a range would have ties.
    spans = np.ptp(values, axis=0) + 1
    for column in np.flatnonzero(is_whole & (spans >= n) & (spans <= 2 * n)).tolist():
        chance = np.prod(1 - np.arange(n) / spans[column])
        if chance * p < 1e-3 and len(np.unique(values[:, column])) == n:
            found[column] = "consecutive numbers, as a row counter does"

    centred = values - values.mean(axis=0)
    total = centred.sum(axis=1)
    own, shared = np.einsum("ij,ij->j", centred, centred), total @ centred
    with np.errstate(all="ignore"):
        unexplained = 1 - (shared - own) ** 2 / (own * (total @ total - 2 * shared + own))
    unexplained = np.nan_to_num(unexplained, nan=1, posinf=1, neginf=1)
    is_sum = (np.abs(unexplained) < 1e-4 * np.median(unexplained)) & (shared > own)
    is_sum &= is_sound  # a code that two columns share makes each follow the total
    if is_sum.sum() <= p / 4:
        found |= dict.fromkeys(np.flatnonzero(is_sum).tolist(), "the sum or mean of the others")
    return found


def warn_of_lookalikes(found: Mapping[int, str], names: np.ndarray, ledger: Ledger) -> None:
    for text in dict.fromkeys(found.values()):
        named = listed(names[[position for position in found if found[position] == text]])
        ledger.warn(f"Tested as a feature, but holding {text}: {named}. If need be, {_EXCLUDE}.")


def sizes_apart(values: np.ndarray, nature: Nature) -> dict[int, str]:
    """The few columns whose values are far larger, or far smaller, than all others'."""
    sizes = np.median(np.abs(values[evenly(len(values), _INSPECTED)]), axis=0)
    order = np.argsort(-sizes)[: np.count_nonzero(sizes)]
    if len(order) < _FEW_FEATURES:
        return {}
    gaps = sizes[order[:-1]] / sizes[order[1:]]
    few = max(1, len(order) // 4)
    found: dict[int, str] = {}
    least = _COUNT_SIZE_GAP if nature.counts else _SIZE_GAP
    if len(top := np.flatnonzero(gaps[:few] >= least)):
        text = f"values on another scale, over {least} times the others'"
        found |= dict.fromkeys(order[: top[-1] + 1].tolist(), text)
    if len(low := np.flatnonzero(gaps[::-1][:few] >= least)) and not nature.zeros_are_data:
        text = f"values on another scale, under 1/{least} of the others'"
        found |= dict.fromkeys(order[::-1][: low[-1] + 1].tolist(), text)
    return found


def warn_of_units(
    values: np.ndarray, members: Mapping[str, np.ndarray], nature: Nature, ledger: Ledger
) -> None:
    """Sites store diffusivity in different units, and some store FA times 1,000."""
    sizes = {name: np.median(np.abs(values[rows])) for name, rows in members.items()}
    small, large = min(sizes, key=sizes.__getitem__), max(sizes, key=sizes.__getitem__)
    if not nature.zeros_are_data and sizes[large] > _UNIT_GAP * sizes[small] > 0:
        ledger.warn(
            f"Values are about {sizes[large] / sizes[small]:,.0f} times as large in '{large}' as "
            f"in '{small}', which alone makes a difference in covariance. If their units differ, "
            "convert them, or use matrix: correlation."
        )


def warn_of_dominance(
    variances: np.ndarray, names: np.ndarray, nature: Nature, is_raw: bool, ledger: Ledger
) -> np.ndarray:
    """Name the features above a gap in spread, and return their positions."""
    order = np.argsort(-variances, kind="stable")
    order = order[variances[order] > 1e-24 * variances.max(initial=0)]
    if len(order) < 2:
        return order[:0]
    deviations = np.sqrt(variances[order])
    gaps = deviations[:-1] / deviations[1:]
    shares = variances[order].cumsum()[:-1] / variances.sum()
    apart = gaps >= _SCALE_GAP
    if len(order) >= _FEW_FEATURES and not nature.counts:  # a single gene often leads
        apart |= (gaps >= _DOMINANT_GAP) & (shares > 0.5)
        apart[0] |= shares[0] > 0.5 and deviations[0] >= _ABOVE_USUAL * np.median(deviations)
    # A gap near the bottom only marks features that hardly vary, and those do no harm.
    found = np.flatnonzero(apart[: len(order) // 2])
    if not len(found):
        return order[:0]
    last = found[-1]
    advice = "a transform" if is_raw else "matrix: correlation"
    ledger.warn(
        f"{min(shares[last], 0.999):.1%} of the variance is in {last + 1:,} of the "
        f"features, which vary on another scale ({gaps[last]:,.0f} times the standard deviation "
        f"of any other) and can decide the result: {listed(names[order[: last + 1]])}. "
        f"{_EXCLUDE}; {advice} evens out their scales."
    )
    return order[: last + 1]
