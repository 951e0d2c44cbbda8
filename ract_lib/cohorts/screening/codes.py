"""Values that are no measurements: codes such as -9999, zeros for failures, and constants."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from ract_lib.cohorts.ledger import Ledger
from ract_lib.cohorts.measurements import Measurements
from ract_lib.cohorts.screening.nature import Nature
from ract_lib.wording import counted, listed

_REPEATED_DIGITS = [int(digit * length) for digit in "56789" for length in range(2, 8)]
_UNSIGNED = [*_REPEATED_DIGITS, 9, 97, 98, 997, 998, 9998, 99.9, 99.99, 999.9, 999.99, 9999.99]
_CODES = np.array([*_UNSIGNED, *np.negative(_UNSIGNED), *range(-8, 0), -100, -1000, -32768, 65535])
_FAR = 4  # standard deviations between a code and the nearest other value
_ZERO_FAR = 1.5  # the same for a measurement of exactly zero, which is odd in itself
_FILL = 1e7  # times the usual extreme, as the fill values 1e20 and 3.4e38 are
_CHANCE = 0.01
_EXPRESSED = 5


def warn_of_codes(
    values: np.ndarray,
    columns: np.ndarray,
    source: Measurements,
    nature: Nature,
    explained: np.ndarray,
    ledger: Ledger,
) -> np.ndarray:
    """Return which cells of `values` were named. Columns `explained` already are passed over."""
    named = np.zeros(values.shape, dtype=bool)
    for code, cells in _strays(values, nature, are_features=True):
        if not (cells := cells & ~explained).any():
            continue
        named |= cells
        rows, positions = np.nonzero(cells)
        places = [
            f"'{source.sample_ids[row]}' in '{source.index.name(columns[position])}'"
            for row, position in zip(rows[:8], positions[:8], strict=True)
        ]
        meaning = "zeros mark failed measurements" if code == 0 else "it is a code for no value"
        ledger.warn(
            f"The value {_spelt(code)} lies far from every other, in {counted(len(rows), 'cell')}: "
            f"{', '.join(places)}{' and more' * (len(rows) > 8)}. It was tested as a measurement; "
            f"if {meaning}, missing: {{codes: [{_spelt(code)}]}} counts it as missing."
        )
    return named


def warn_of_covariate_codes(covariates: pd.DataFrame, ledger: Ledger) -> None:
    for name, cells in covariates.select_dtypes(float).items():
        for code, found in _strays(cells.to_numpy()[:, None], Nature(), are_features=False):
            ledger.warn(
                f"Covariate '{name}' is {_spelt(code)}, far from its other values, for "
                f"{listed(cells.index[found[:, 0]])}. It was fitted as a number; if it is a code "
                f"for no value, missing: {{covariate_codes: [{_spelt(code)}]}} counts it as "
                "missing."
            )


def constant_in_a_group(
    values: np.ndarray, members: Mapping[str, np.ndarray], nature: Nature
) -> Iterator[tuple[str, int]]:
    """Each group and feature where chance does not explain it."""
    for group, rows in members.items():
        first = values[rows.argmax()]
        for position in np.flatnonzero((values == first)[rows].all(axis=0)):
            value, others = first[position], values[~rows, position]
            differing = others[others != value]
            if len(np.unique(differing)) < 2:
                continue
            is_zero_count = value == 0 and nature.zeros_are_data
            if is_zero_count and others.min() < _EXPRESSED:
                continue
            is_code = (value == 0 or value in _CODES) and not is_zero_count
            is_code = is_code and bool(_is_far(value, differing[:, None])[0])
            ties = (np.unique(differing, return_counts=True)[1].max() + 1) / (len(differing) + 1)
            ties = ties if is_code else max(ties, (others == value).mean())
            if is_code or ties ** (rows.sum() - 1) * values.shape[1] < _CHANCE:
                yield group, int(position)


def _strays(
    values: np.ndarray, nature: Nature, are_features: bool
) -> Iterator[tuple[float, np.ndarray]]:
    """Each code and its cells. Among features, the table's extremes count too, if they recur."""
    lowest, highest = values.min(axis=0), values.max(axis=0)
    ends = np.concatenate([lowest, highest])
    codes = set(ends[np.isin(ends, [*_CODES, *_CODES.astype(np.float32)])].tolist())
    if are_features:
        codes |= {end for end in (ends.min(), ends.max()) if end and (ends == end).sum() > 1}
    fills = set(ends[np.abs(ends) > _FILL * max(np.median(np.abs(ends)), 1)].tolist())
    if nature.counts:
        # Any count occurs by chance, but no negative one, and few as the largest of several genes.
        codes = {c for c in codes if c < 0 or (c >= 9999 and (ends == c).sum() > 1)}
    codes |= fills
    for code in [*sorted(codes), *([] if nature.zeros_are_data else [0.0])]:
        holders = np.flatnonzero((values == code).any(axis=0))
        if not len(holders):
            continue
        held = values[:, holders]
        others = np.where(np.isin(held, [code, *codes]), np.nan, held)
        far = _is_far(code, others, _ZERO_FAR if code == 0 and are_features else _FAR)
        if code < 0 and nature.large and nature.counts:
            far[:] = True
        # A value that most of its features hold among their others is an ordinary one.
        if far.mean() > 0.5 or (far.mean() == 0.5 and len(far) > 2):
            cells = np.zeros(values.shape, dtype=bool)
            cells[:, holders[far]] = held[:, far] == code
            yield code, cells


def _spelt(code: float) -> str:
    """With every digit, so that it can be pasted into the config."""
    return str(float(code)).removesuffix(".0")


def _is_far(value: float, others: np.ndarray, deviations: float = _FAR) -> np.ndarray:
    """For each column of `others`, in which NaN is skipped."""
    table = pd.DataFrame(others)
    # Few values give a poor standard deviation.
    needed = table.std() * deviations * (1 + (8 / table.count()) ** 2)
    return (((table - value).abs().min() > needed) & (needed > 0)).to_numpy(copy=True)
