"""Transforms for counts, fitted on the whole table and blind to the groups."""

from dataclasses import dataclass

import numpy as np

from ract_lib.cohorts.dispersion import Trend, fit_trend
from ract_lib.cohorts.ledger import Ledger
from ract_lib.cohorts.measurements import Measurements
from ract_lib.cohorts.scale_factors import median_ratios, tmm_sizes
from ract_lib.cohorts.screening.library import Library, survey
from ract_lib.cohorts.screening.nature import Nature

# Genes. A total needs the whole library; a trimmed mean or a median needs only a fair sample.
_ENOUGH = {"logcpm": 5000, "tmm": 500, "vst": 500}


@dataclass(frozen=True)
class Transform:
    """Changes any columns of the chosen samples in place."""

    kind: str
    library: Library | None = None  # None unless the values are counts of reads
    scales: np.ndarray | None = None  # that multiply each sample
    trend: Trend | None = None

    def __call__(self, values: np.ndarray) -> None:
        if self.scales is not None:
            values *= self.scales[:, None]
        if self.trend:
            self.trend.stabilise(values)
        elif self.kind != "none":
            values += 1
            np.log2(values, out=values)


def fit_transform(kind: str, source: Measurements, nature: Nature, ledger: Ledger) -> Transform:
    if kind == "none" and not (nature.counts and nature.large):
        return Transform(kind)
    library = survey(source)
    _check_fitness(kind, library, source, ledger)
    reads = library if nature.counts and not (library.is_logged or library.has_rates) else None
    if kind in ("none", "log2p1"):
        return Transform(kind, reads)
    _check_coverage(kind, library, source, ledger)
    if kind != "vst":
        sizes = tmm_sizes(source, library.complete) if kind == "tmm" else library.sizes
        return Transform(kind, reads, 1e6 / sizes)
    factors, is_sparse = median_ratios(source, library.complete)
    if is_sparse:
        ledger.note(
            "Hardly a feature is free of zeros, so vst took its size factors from the positive "
            "counts of all features."
        )
    return Transform(kind, reads, 1 / factors, fit_trend(source, library.complete, factors))


def _check_fitness(kind: str, library: Library, source: Measurements, ledger: Ledger) -> None:
    if kind == "none":
        what = "TPM or FPKM" if library.has_rates else "raw counts"
        ledger.note(
            f"The values look like {what} and no transform is set, so "
            f"{'sequencing depth and ' * (not library.has_rates)}the few largest features will "
            "decide the result; use transform tmm, and filter.min_count against low counts."
        )
    elif library.negative:
        value, cell = library.negative
        raise source.error(
            f"{value:g} is negative, so transform '{kind}' does not apply; if the data are logged "
            "or standardised already, use transform 'none', and if it is a code for no value, "
            "list it in missing.codes",
            cell,
        )
    elif library.is_logged:
        ledger.warn(
            "The data look logged already (they have fractions, and the largest is "
            f"{library.largest:.3g}), but transform '{kind}' logs them; if so, use "
            "transform 'none'."
        )
    elif library.has_rates and kind == "vst":
        ledger.warn(
            "The values look like TPM, FPKM or counts per million, but vst models the noise of "
            "read counts. Give the counts, which may be estimates, or use transform tmm."
        )


def _check_coverage(kind: str, library: Library, source: Measurements, ledger: Ledger) -> None:
    """That the table has enough in it to measure depth by."""
    sizes, used, which = library.sizes, len(source.library), ""
    if kind != "logcpm" and sizes.all():
        sizes, used = library.complete_sizes, len(library.complete)
        which = " without missing values" * bool(library.with_gaps)
        if not used:
            raise source.error(
                f"every feature with counts has missing values, so {kind} is undefined; if they "
                "stand for no reads, write them as 0"
            )
        if library.with_gaps:
            ledger.note(
                f"Features with missing values ({library.with_gaps:,}) did not inform {kind}."
            )
    if not sizes.all():
        sample = source.sample_ids[int(sizes.argmin())]
        raise source.error(
            f"has no counts{f' in the features{which}' * bool(which)}, so {kind} is undefined; "
            "select.exclude_ids leaves samples out",
            f"sample '{sample}'",
        )
    if used < _ENOUGH[kind]:
        ledger.warn(
            f"{kind} took library sizes from only {used:,} features{which}, too few for a "
            "whole library; give the full count table and choose genes with gene_set."
        )
