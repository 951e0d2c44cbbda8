"""Recognise the settings in which p-values cannot be trusted (docs/calibration.md, tails.md)."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ract_lib.stats import tails
from ract_lib.stats.options import MATRIX_NAMES, Adjustment, TestOptions, whitens
from ract_lib.stats.whitening import Refit

# Ordinary residuals are near enough to exchangeable from this many samples.
_SAMPLES_PER_COLUMN = 100
_SAMPLES_PER_FEATURE = 2
_SKEWED_TO_THE_RIGHT = 0.5  # mean skewness
_MOST_NAMED = 5
_CORRELATION_SAMPLES = 25
_ROWS_OF_A_TINY_CELL = 3
_FEW_EXCEEDANCES = 5
# Past this, the parts of `auto` other than RACT lose their level in benchmarks/tails.py.
_KURTOSIS_THAT_MATTERS = 2
# A mean squared z-score this large is far beyond chance, where it is about 1.
_PLAINLY_DIFFERENT = 6

RACT_ALONE = (
    "Methods 'auto' and 'whitened' are RACT alone here: for these numbers of samples and features "
    "the tails are so heavy that their other parts could take them for a difference."
)


@dataclass(frozen=True)
class AdjustedGroup:
    """One group's rows as they are permuted, and the fit that gave them."""

    name: str
    rows: np.ndarray
    samples: int
    rank: int  # of the design, intercept included
    cells: np.ndarray | None = None  # for each row; a cell's rows are independent, and one fit's
    subjects: int | None = None  # independent units, if fewer than the rows
    can_be_logged: bool = False  # no value was negative before the fit

    @property
    def has_tiny_cells(self) -> bool:
        if self.cells is None:
            return False
        sizes = np.unique(self.cells, return_counts=True)[1]
        return bool(sizes[sizes <= _ROWS_OF_A_TINY_CELL].sum() > len(self.rows) / 2)

    @cached_property
    def shape(self) -> tails.Tails | None:
        return tails.measure(self.rows, self.samples, self.cells, self.subjects, centre=False)


def suited(
    options: TestOptions,
    groups: Sequence[AdjustedGroup],
    adjustment: Adjustment,
    refit: Refit | None = None,
) -> TestOptions:
    """Leave out the centring or the whitening where it would make p-values too small.

    BLUS rows have mean zero already. Under skew, centring them again passes each group's large
    values on to its other rows, which the test can see.
    """
    if adjustment != "blus" or options.matrix != "covariance":
        return options
    shapes, n = [g.shape for g in groups if g.shape], sum(len(g.rows) for g in groups)
    # Most features with rare large values seem to vary too little, which adds up over many.
    kurtosis = max((each.kurtosis * (each.dimension / n) ** 0.5 for each in shapes), default=0)
    only_ract = bool(kurtosis > _KURTOSIS_THAT_MATTERS)
    return replace(options, uncentred=bool(tails.skewed(shapes)), only_ract=only_ract, refit=refit)


def fallback_warnings(options: TestOptions, methods: Iterable[str]) -> list[str]:
    return [RACT_ALONE] * (options.only_ract and whitens(methods))


def adjustment_warnings(
    groups: Sequence[AdjustedGroup],
    adjustment: Adjustment,
    matrix: str,
    n_features: int,
    is_logged: bool = False,
) -> Iterator[str]:
    if adjustment == "none":
        yield from _unadjusted_warnings(groups, matrix)
    elif adjustment == "residuals":
        fewest = _SAMPLES_PER_FEATURE * n_features
        if few := [g for g in groups if g.samples < max(_SAMPLES_PER_COLUMN * g.rank, fewest)]:
            yield (
                f"Adjustment 'residuals' was fitted on few samples in {_listed(few)}, for "
                f"{n_features} features: such residuals are not exchangeable, so p-values are too "
                "small. Use adjustment 'blus'."
            )
    elif adjustment == "blus_unweighted":
        yield (
            "Adjustment 'blus_unweighted' is valid only for Gaussian data: if some samples vary "
            "more than others, p-values are too small. Adjustment 'blus' allows for that."
        )
    yield from _tail_warnings(groups, adjustment, matrix, is_logged)
    if matrix == "covariance" or adjustment == "none":
        return
    if few := [g for g in groups if g.samples < _CORRELATION_SAMPLES]:
        yield (
            f"In groups as small as {_listed(few)}, a correlation test's p-value runs a "
            "little too small; treat one near the threshold with care."
        )
    elif tiny := [g for g in groups if g.has_tiny_cells]:
        yield (
            f"Most samples of {_listed(tiny)} are in strata that leave three rows or fewer. A "
            "correlation test scales each stratum for itself, so p-values can be too small."
        )


def calibration_warnings(options: TestOptions, pvalue: float, n_resamples: int) -> list[str]:
    """The paper's ranking errs by a few permutations, which matters most for the smallest p."""
    is_papers = options.calibration == "paper" and options.combine == "min_p"
    if not is_papers or pvalue * (n_resamples + 1) > _FEW_EXCEEDANCES:
        return []
    return [
        "With calibration 'paper', a p-value this near the smallest possible arises by chance "
        "several times as often as it says. Use calibration 'exact' if its size matters."
    ]


def _tail_warnings(
    groups: Sequence[AdjustedGroup], adjustment: Adjustment, matrix: str, is_logged: bool
) -> Iterator[str]:
    is_raw = adjustment == "none"
    measured = [
        (g, shape)
        for g in groups
        if (
            shape := tails.measure(g.rows, g.samples, g.cells, g.subjects, True)
            if is_raw
            else g.shape
        )
    ]
    shapes = [shape for _, shape in measured]
    heavier, lighter = tails.unequal(shapes)
    # Skew harms only through the fit, and the skew of tied ranks errs on the safe side.
    skewed = [] if is_raw or matrix == "spearman" else tails.skewed(shapes)

    def named(positions: list[int]) -> str:
        rest = f" and {len(positions) - _MOST_NAMED} more" * (len(positions) > _MOST_NAMED)
        return _listed([measured[at][0] for at in positions[:_MOST_NAMED]]) + rest

    # Where every group is skewed, the skew is the likelier cause, and it has remedies.
    if (heavier or lighter) and len(skewed) < len(shapes):
        yield (
            f"The tails are {'heavier' if heavier else 'lighter'} in {named(heavier or lighter)} "
            f"than in the other group{'s' * (len(groups) > 2)}. That alone can make p-values too "
            f"small, even if the {MATRIX_NAMES[matrix]}s are equal. No remedy is known."
        )
    elif skewed:
        may_log = not is_logged and all(
            g.can_be_logged and shape.skew > _SKEWED_TO_THE_RIGHT for g, shape in measured
        )
        yield (
            f"The features are skewed in {named(skewed)}. With this much skew for so few samples, "
            "p-values can be too small. "
            + "Testing the values' logarithms holds the level if it removes the skew. "
            * may_log
            + "RACT with matrix 'spearman' holds the level, but it asks another question: whether "
            "the rank correlations differ."
        )


def _listed(groups: Sequence[AdjustedGroup]) -> str:
    return " and ".join(
        f"{g.name} ({g.samples} samples, {g.rank} fitted column{'s' * (g.rank > 1)})"
        for g in groups
    )


def _unadjusted_warnings(groups: Sequence[AdjustedGroup], matrix: str) -> Iterator[str]:
    sizes = np.array([[len(group.rows)] for group in groups])
    means = np.array([group.rows.mean(axis=0) for group in groups])
    variances = np.array([group.rows.var(axis=0, ddof=1) for group in groups])
    if _between_group_ratio(means, variances / sizes) > _PLAINLY_DIFFERENT:
        yield (
            "The groups' means differ, but adjustment 'none' assumes that they are equal, so "
            "p-values cannot be trusted. Use adjustment 'blus'."
        )
    if matrix == "correlation" and (variances > 0).all():
        errors = np.broadcast_to(2 / (sizes - 1), means.shape)
        if _between_group_ratio(np.log(variances), errors) > _PLAINLY_DIFFERENT:
            yield (
                "The groups' variances differ, but a correlation test with adjustment 'none' "
                "assumes that they are equal, so p-values cannot be trusted. Use adjustment 'blus'."
            )


def _between_group_ratio(estimates: np.ndarray, errors: np.ndarray) -> float:
    """The estimates' variance between groups, over what their squared errors explain."""
    return float(estimates.var(axis=0, ddof=1).sum() / (errors.mean(axis=0).sum() or np.inf))
