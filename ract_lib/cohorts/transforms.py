"""Log transforms, and the checks that the table is fit for them."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ract_lib.cohorts.ledger import Ledger
from ract_lib.cohorts.measurements import Measurements
from ract_lib.cohorts.screening.nature import Nature
from ract_lib.wording import listed

_LOGGED_BELOW = 30  # log2 of a billion reads
_WHOLE_LIBRARY = 5000  # genes
_SHALLOW = 30
_FEW_READS = 1000
_UNEVEN_DEPTH = 2  # the ratio of two groups' standard deviations of log library size
_DEPTH_THAT_MATTERS = 0.2  # the larger of the two
_BEYOND_CHANCE = 3.3  # standard errors

Transform = Callable[[np.ndarray], None]  # changes any columns of the chosen samples in place


def fit_transform(
    kind: str, source: Measurements, nature: Nature, groups: pd.Series, ledger: Ledger
) -> Transform:
    if kind == "none":
        if nature.counts and nature.large:
            ledger.note(
                "The values look like raw counts and no transform is set, so sequencing depth and "
                "the few largest features will decide the result; use transform logcpm."
            )
            blocks = source.blocks(source.library)
            sizes = sum(np.fmax(block, 0).sum(axis=1, dtype=float) for _, block in blocks)
            _warn_of_uneven_depth(_deep_enough(sizes, groups, ledger), groups, ledger)
        return lambda values: None
    library_sizes = _survey(source, kind, ledger)
    if kind == "logcpm":
        if (n_features := len(source.library)) < _WHOLE_LIBRARY:
            ledger.warn(
                f"logcpm took library sizes from only {n_features:,} features, too few for a "
                "whole library; give the full count table and choose genes with gene_set."
            )
        if not library_sizes.all():
            sample = source.sample_ids[int(library_sizes.argmin())]
            cause = "has no counts, so logcpm is undefined; select.exclude_ids leaves samples out"
            raise source.error(cause, f"sample '{sample}'")
    if nature.counts:
        deep = _deep_enough(library_sizes, groups, ledger)
        if kind != "logcpm":
            _warn_of_uneven_depth(deep, groups, ledger)

    def transform(values: np.ndarray) -> None:
        if kind == "logcpm":
            values *= (1e6 / library_sizes)[:, None]
        values += 1
        np.log2(values, out=values)

    return transform


def _deep_enough(totals: ArrayLike, groups: pd.Series, ledger: Ledger) -> pd.Series:
    """The library sizes by sample, less the nearly empty ones, which are named."""
    sizes = pd.Series(totals, groups.index)
    usual = sizes.groupby(groups).transform("median")
    shallow = (sizes > 0) & (sizes < usual / _SHALLOW) & (usual >= _FEW_READS)
    if shallow.any():
        ledger.warn(
            f"Nearly empty, with under 1/{_SHALLOW} of the usual counts in their group: "
            f"{listed(sizes[shallow].sort_values().index)}. select.exclude_ids leaves samples out."
        )
    return sizes[~shallow & (sizes > 0)]


def _warn_of_uneven_depth(sizes: pd.Series, groups: pd.Series, ledger: Ledger) -> None:
    """Depth is a factor that all genes share, so its variance is in every covariance."""
    spread = sizes.map(np.log).groupby(groups).agg(["std", "size"]).dropna()
    if len(spread) < 2:
        return
    (narrow, (low, n_low)), *_, (wide, (high, n_high)) = spread.sort_values("std").iterrows()
    error = np.sqrt(0.5 / (n_low - 1) + 0.5 / (n_high - 1))
    needed = max(_UNEVEN_DEPTH, np.exp((_BEYOND_CHANCE + np.log(len(spread) / 2) / 2) * error))
    if high > max(_DEPTH_THAT_MATTERS, needed * low):
        spans = sizes.groupby(groups).agg(lambda own: f"{own.min():,.0f} to {own.max():,.0f}")
        ledger.warn(
            f"Library sizes vary much more in '{wide}' ({spans[wide]}) than in '{narrow}' "
            f"({spans[narrow]}), and this alone gives a difference in covariance. Transform "
            "logcpm removes it."
        )


def _survey(source: Measurements, kind: str, ledger: Ledger) -> np.ndarray:
    """Return each sample's total over the whole table, checking that it can be logged."""
    totals = np.zeros(len(source.sample_ids))
    largest, has_fractions = 0.0, False
    for columns, block in source.blocks(source.library):
        if (negative := block < 0).any():
            row, column = np.argwhere(negative)[0]
            raise source.error(
                f"{block[row, column]:g} is negative, so transform '{kind}' does not apply; if "
                "the data are logged or standardised already, use transform 'none', and if it is "
                "a code for no value, list it in missing.codes",
                source.cell(row, columns[column]),
            )
        totals += np.nansum(block, axis=1, dtype=float)
        largest = np.fmax.reduce(block, axis=None, initial=largest)
        if largest < _LOGGED_BELOW:
            has_fractions |= bool((block % 1 > 0).any())
    if largest < _LOGGED_BELOW and has_fractions:
        ledger.warn(
            f"The data look logged already (they have fractions, and the largest is {largest:.3g}"
            f"), but transform '{kind}' logs them; if so, use transform 'none'."
        )
    return totals
