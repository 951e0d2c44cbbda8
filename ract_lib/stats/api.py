"""The library's two tests."""

import logging
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cache
from typing import Any, get_args

import numpy as np
from numpy.typing import ArrayLike

from ract_lib.errors import InputError
from ract_lib.stats import arguments
from ract_lib.stats.adjustment import adjust, design_basis
from ract_lib.stats.analysis import compare
from ract_lib.stats.kernel import single_threaded_blas
from ract_lib.stats.labellings import Seed
from ract_lib.stats.options import (
    Adjustment,
    Calibration,
    Combine,
    Matrix,
    TestOptions,
    require_choice,
)
from ract_lib.stats.permutations import Progress
from ract_lib.stats.results import CovarianceResult, RactResult
from ract_lib.stats.validity import AdjustedGroup, adjustment_warnings

logger = logging.getLogger("ract_lib")

Covariates = tuple[ArrayLike | None, ArrayLike | None] | None
Blocks = Mapping[str, Iterable[Hashable]] | None


def ract_test(
    x1: ArrayLike,
    x2: ArrayLike,
    covariates: Covariates = None,
    adjustment: Adjustment = "blus",
    matrix: Matrix = "covariance",
    combine: Combine = "min_p",
    calibration: Calibration = "exact",
    k: int | Iterable[int] | None = None,
    variance_cutoff: float = 0.8,
    n_resamples: int = 9999,
    rng: Seed = None,
    threads: int = 1,
    *,
    min_k: int = 1,
    blocks: Blocks = None,
    progress: Progress | None = None,
) -> RactResult:
    """Test whether two groups have the same covariance matrix (Veitch, He and Park).

    The Ky-Fan(k) norm of the difference between the sample covariances is the sum of its k
    largest singular values. RACT compares each with its permutation distribution and gives one
    p-value for all k. Samples must be independent.

    Parameters
    ----------
    x1, x2
        Samples in rows. DataFrames are matched by column name.
    covariates
        `(c1, c2)`, numeric and without an intercept, fitted within each group. A warning says
        if their rows' labels and positions disagree with those of `x1` or `x2`.
    adjustment
        `"blus"` permutes Theil's uncorrelated residuals, from a fit that weights down samples
        that vary more than chance allows. `"blus_unweighted"` is exact for Gaussian data, but
        fails under heavy tails. `"residuals"` permutes ordinary residuals, as the paper does, and
        rejects too often in small groups. `"none"` permutes the rows as given, as the R package
        does: exact if the means are equal.
    matrix
        Compare covariances or correlations. For correlations, each group's features are scaled
        to unit variance before permuting, unless `adjustment` is `"none"`. `"spearman"` compares
        the correlations of ranks, taken within each group, which is another question.
    combine
        Take the smallest p-value over k, or the largest standardised norm.
    calibration
        `"exact"` ranks the observed labelling among the others. `"paper"` ranks it on a scale of
        its own, which makes the smallest p-values too frequent.
    k
        The k, or ks, to use. By default `min_k` to K, where the K leading components hold
        `variance_cutoff` of the pooled variance.
    n_resamples
        Permutations. If there are no more splits than this, all are enumerated.
    rng
        A seed or a NumPy Generator. The result does not depend on `threads`.
    blocks
        Named lists of features (names or positions), whose own norms join the test.
    progress
        Called with the labellings done and their total.

    Raises
    ------
    ValueError
        On bad input, naming the argument and the cause.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> x1, x2 = rng.normal(size=(2, 40, 30))
    >>> x2 += rng.normal(size=(40, 1))  # a factor that only the second group has
    >>> ract_test(x1, x2, n_resamples=999, rng=1).pvalue < 0.01
    True
    """
    result = covariance_test(**locals())  # It takes every argument under the same name.
    assert result.ract is not None
    return result.ract


def covariance_test(
    x1: ArrayLike,
    x2: ArrayLike,
    method: str | Sequence[str] = "ract",
    *,
    covariates: Covariates = None,
    adjustment: Adjustment = "blus",
    matrix: Matrix = "covariance",
    combine: Combine = "min_p",
    calibration: Calibration = "exact",
    k: int | Iterable[int] | None = None,
    min_k: int = 1,
    variance_cutoff: float = 0.8,
    blocks: Blocks = None,
    n_resamples: int = 9999,
    rng: Seed = None,
    threads: int = 1,
    progress: Progress | None = None,
) -> CovarianceResult:
    """Test whether two groups have the same covariance matrix, by any method or several.

    `method` is `"ract"`, `"sy"` (Srivastava and Yanagihara 2010), `"lc"` (Li and Chen 2012),
    `"clx"` (Cai, Liu and Xia 2013) or `"hc"` (He and Chen 2018). A list is combined by one exact
    min-p in which each method weighs the same. The other arguments are those of `ract_test`.

    `pvalue` comes from permutation; the same `rng` gives every method the same labellings.
    `asymptotic_pvalue` is the method's published approximation, which is often far off.
    """
    require_choice("adjustment", adjustment, get_args(Adjustment))
    groups = arguments.read_groups(x1, x2)
    designs, of_row_order = arguments.read_covariates(covariates, groups)
    if adjustment == "none" and covariates is not None:
        raise InputError("covariates cannot be used with adjustment='none', which fits nothing")
    ks, positions = arguments.read_ks(k), arguments.read_blocks(blocks, groups[0])
    options = TestOptions(
        matrix, combine, calibration, ks, min_k, variance_cutoff, positions, n_resamples, threads
    )
    with single_threaded_blas():
        first, second = (
            _adjusted(group, design, adjustment, matrix)
            for group, design in zip(groups, designs, strict=True)
        )
        result = compare(first.rows, second.rows, options, method, rng, progress)
        of_adjustment = adjustment_warnings([first, second], adjustment, matrix, result.p)
        warnings = (*of_row_order, *of_adjustment, *result.warnings)
    for warning in warnings:
        _log_once(warning)
    return _with_fields(result, n1=first.samples, n2=second.samples, warnings=warnings)


@cache
def _log_once(warning: str) -> None:
    """A user's own simulation loop should not repeat a warning thousands of times."""
    logger.warning(warning)


def _adjusted(
    group: arguments.Table, design: np.ndarray | None, adjustment: Adjustment, matrix: Matrix
) -> AdjustedGroup:
    rows, n = adjust(group.values, design, adjustment, group.name, matrix), len(group.values)
    if matrix != "covariance" and (constant := np.ptp(rows, axis=0) == 0).any():
        raise InputError(
            f"feature {group.column_label(int(constant.argmax()))} is constant in {group.name}, "
            "or wholly explained by the covariates, so it has no correlation; drop it"
        )
    return AdjustedGroup(group.name, rows, n, design_basis(design, n).shape[1])


def _with_fields(result: CovarianceResult, **changes: Any) -> CovarianceResult:
    """Change fields in a result and in all the results that it holds."""
    return replace(
        result,
        ract=result.ract and replace(result.ract, **changes),
        parts=tuple(_with_fields(part, **changes) for part in result.parts),
        **changes,
    )
