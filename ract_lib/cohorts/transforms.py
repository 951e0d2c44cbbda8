"""Log transforms, and the checks that the table is fit for them."""

import numpy as np

from ract_lib.cohorts.ledger import Ledger
from ract_lib.cohorts.measurements import Measurements

_LOGGED_BELOW = 30  # log2 of a billion reads
_COUNTS_ABOVE = 1000
_WHOLE_LIBRARY = 5000  # genes


def transform(values: np.ndarray, kind: str, source: Measurements, ledger: Ledger) -> None:
    """Transform `values`, the analysed part of `source`, in place."""
    if kind == "none":
        if values.max() > _COUNTS_ABOVE and values.min() >= 0 and not (values % 1).any():
            ledger.note(
                "The values look like raw counts and no transform is set, so the few largest "
                "features will decide the result; consider transform log2p1 or logcpm."
            )
        return
    library_sizes = _survey(source, kind, ledger)
    if kind == "logcpm":
        if (n_features := len(source.index.labels)) < _WHOLE_LIBRARY:
            ledger.warn(
                f"logcpm took library sizes from only {n_features:,} features, too few for a "
                "whole library; give the full count table and choose genes with gene_set."
            )
        if not library_sizes.all():
            sample = source.sample_ids[int(library_sizes.argmin())]
            raise source.error("has no counts, so logcpm is undefined", f"sample '{sample}'")
        values *= (1e6 / library_sizes)[:, None]
    values += 1
    np.log2(values, out=values)


def _survey(source: Measurements, kind: str, ledger: Ledger) -> np.ndarray:
    """Return each sample's total over the whole table, checking that it can be logged."""
    totals = np.zeros(len(source.sample_ids))
    largest, has_fractions = 0.0, False
    for columns, block in source.blocks(np.arange(len(source.index.labels))):
        if (negative := block < 0).any():
            row, column = np.argwhere(negative)[0]
            raise source.error(
                f"{block[row, column]:g} is negative, so transform '{kind}' does not apply; if "
                "the data are logged or standardised already, use transform 'none'",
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
