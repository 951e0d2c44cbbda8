"""The library's tests."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from numbers import Real
from typing import Any, get_args

import numpy as np
from numpy.typing import ArrayLike

from ract_lib.errors import InputError
from ract_lib.stats import arguments
from ract_lib.stats.analysis import Comparison
from ract_lib.stats.call import ALPHA, Call
from ract_lib.stats.harmonisation.library import of_batches, over_strata
from ract_lib.stats.kernel import single_threaded_blas
from ract_lib.stats.labellings import Seed
from ract_lib.stats.layout import Layout
from ract_lib.stats.localisation import Localisation
from ract_lib.stats.omnibus import Omnibus
from ract_lib.stats.options import (
    Adjustment,
    Calibration,
    Combine,
    Harmoniser,
    Matrix,
    TestOptions,
    require_choice,
    require_tail,
    split_methods,
)
from ract_lib.stats.permutations import Progress
from ract_lib.stats.products import mostly_tied
from ract_lib.stats.results import (
    CovarianceResult,
    LocalResult,
    OmnibusResult,
    RactResult,
    TrendResult,
)
from ract_lib.stats.trend import Trend, require_two_values

Labels = tuple[ArrayLike, ArrayLike] | None
ByGroup = Sequence[ArrayLike | None] | Mapping[Hashable, ArrayLike | None] | None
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
    subjects: Labels = None,
    strata: Labels = None,
    min_k: int = 1,
    blocks: Blocks = None,
    harmonise: Harmoniser | None = None,
    tail: bool = False,
    progress: Progress | None = None,
) -> RactResult:
    """Test whether two groups have the same covariance matrix (Veitch, He and Park).

    The Ky-Fan(k) norm of the difference between the sample covariances is the sum of its k
    largest singular values. RACT compares each with its permutation distribution and gives one
    p-value for all k. Samples must be independent, unless `subjects` says whose they are.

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
    subjects
        `(ids1, ids2)`: the person or family of each row. One with rows in both groups is
        relabelled within itself; one in a single group moves whole. The result's `set_aside`
        lists the rows that fit neither, and a warning counts them.
    strata
        `(s1, s2)`: the site, scanner or batch of each row. Rows are fitted, relabelled and
        compared within their stratum.
    blocks
        Named lists of features (names or positions), whose own norms join the test.
    harmonise
        `"combat"`, `"covbat"` or `"relief"`: ask whether the raw `x1` and `x2` still differ after
        that method. They are the batches, and it is redone within each labelling. A p-value that
        cannot be trusted, as RELIEF's never can, is NaN, and a warning says why. With `strata`,
        those are the batches, and the groups' and covariates' effects are kept.
    tail
        With `combine="max_t"`, also estimate the p-value far below 1 / (n_resamples + 1), from at
        most 50,000 more labellings: `tail_pvalue`, with a 95% `tail_interval`. Where the search
        stops short, at about 1e-14, `tail.is_bound` says that it is only an upper bound. It is no
        false-positive rate, since the adjustment has been calibrated only down to 0.005.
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
    subjects: Labels = None,
    strata: Labels = None,
    adjustment: Adjustment = "blus",
    matrix: Matrix = "covariance",
    combine: Combine = "min_p",
    calibration: Calibration = "exact",
    k: int | Iterable[int] | None = None,
    min_k: int = 1,
    variance_cutoff: float = 0.8,
    blocks: Blocks = None,
    harmonise: Harmoniser | None = None,
    tail: bool = False,
    n_resamples: int = 9999,
    rng: Seed = None,
    threads: int = 1,
    progress: Progress | None = None,
) -> CovarianceResult:
    """Test whether two groups have the same covariance matrix, by any method or several.

    `method` is `"ract"`, `"sy"` (Srivastava and Yanagihara 2010), `"lc"` (Li and Chen 2012),
    `"clx"` (Cai, Liu and Xia 2013), `"hc"` (He and Chen 2018), `"whitened"` (RACT on
    ridge-whitened rows) or `"auto"`, which combines RACT, whitened RACT and the variances. A list
    is combined by one exact min-p in which each method weighs the same. The result's `driver`
    names the part with the most evidence. The other arguments are those of `ract_test`; `tail`
    needs `"ract"` or `"whitened"` alone.

    `pvalue` comes from permutation; the same `rng` gives every method the same labellings.
    `asymptotic_pvalue` is the method's published approximation, which is often far off.
    """
    if harmonise is not None:
        require_choice("harmonise", harmonise, get_args(Harmoniser))
    call = Call({"x1": x1, "x2": x2}, adjustment, covariates, subjects, strata)
    ks, positions = arguments.read_ks(k), arguments.read_blocks(blocks, call.tables[0])
    options = TestOptions(
        matrix, combine, calibration, ks, min_k, variance_cutoff, positions, n_resamples, threads
    )
    if not isinstance(tail, bool | np.bool_):
        raise InputError(f"tail must be True or False, not {tail!r}")
    if tail:
        require_tail(split_methods(method), combine)
        if harmonise and strata is None:
            raise InputError(
                "tail cannot be used with harmonise when the groups are the batches, "
                "since they are harmonised again for each labelling"
            )
    with single_threaded_blas():
        layout = Layout(call.design, adjustment, matrix, [0, 1])
        if harmonise and strata is None:
            result, doubts = of_batches(call, layout, options, method, harmonise, rng, progress)
        else:
            layout.require_testable()
            rows, doubts = over_strata(call, harmonise) if harmonise else (call.rows, [])
            rows, _, options = adjusted = layout.ready(rows, options)
            doubts += call.doubts(layout, adjusted)
            comparison = Comparison.under(layout.exchanges, rows, options, rng, progress)
            result = comparison.result(method)
            if tail:
                result = _with_fields(result, tail=comparison.tail(result, rng))
    fields = call.fields(layout, [*doubts, *result.warnings])
    return _with_fields(result, n1=layout.samples[0], n2=layout.samples[1], **fields)


def omnibus_test(
    groups: Sequence[ArrayLike] | Mapping[Hashable, ArrayLike],
    covariates: ByGroup = None,
    *,
    subjects: ByGroup = None,
    strata: ByGroup = None,
    method: str | Sequence[str] = "ract",
    alpha: float = ALPHA,
    adjustment: Adjustment = "blus",
    matrix: Matrix = "covariance",
    combine: Combine = "min_p",
    k: int | Iterable[int] | None = None,
    min_k: int = 1,
    variance_cutoff: float = 0.8,
    blocks: Blocks = None,
    n_resamples: int = 9999,
    rng: Seed = None,
    threads: int = 1,
    progress: Progress | None = None,
) -> OmnibusResult:
    """Test whether many groups share one covariance matrix, and find those that stand out.

    Each group is set against the rest. `pvalue` judges all groups at once. The group that stands
    out most then leaves the pool, and the others are compared afresh, until none reaches `alpha`.
    `groups` in the result has their adjusted p-values. This presumes that most groups are alike.

    `groups` is a list, or a dict by name; so are `covariates`, `subjects` and `strata`. The other
    arguments are those of `covariance_test`.

    Examples
    --------
    >>> sites = list(np.random.default_rng(0).normal(size=(5, 30, 8)))
    >>> sites[3] *= 1.6
    >>> omnibus_test(sites, n_resamples=999, rng=1).groups["stands_out"].tolist()
    [False, False, False, True, False]
    """
    if not isinstance(groups, Mapping | Sequence | np.ndarray) or len(groups) < 2:
        raise InputError("groups must be a list or a dict of at least two tables")
    if not (isinstance(alpha, Real) and 0 < alpha < 1):
        raise InputError(f"alpha must lie between 0 and 1, not {alpha!r}")
    named: dict[Any, Any] = dict(groups if isinstance(groups, Mapping) else enumerate(groups))
    given = {f"groups[{key!r}]": table for key, table in named.items()}
    call = Call(given, adjustment, covariates, subjects, strata, keys=list(named))
    ks, positions = arguments.read_ks(k), arguments.read_blocks(blocks, call.tables[0])
    options = TestOptions(
        matrix, combine, "exact", ks, min_k, variance_cutoff, positions, n_resamples, threads
    )
    layout = Layout(call.design, adjustment, matrix, range(len(named)))
    test = Omnibus(call.rows, layout, options, method, rng, progress)
    doubts, result = call.doubts(layout, test.adjusted, alpha), test.result(alpha)
    by_group = (each._replace(group=key) for each, key in zip(result.by_group, named, strict=True))
    fields = call.fields(layout, [*doubts, *result.warnings])
    return replace(result, by_group=tuple(by_group), **fields)


def trend_test(
    x: ArrayLike,
    variable: ArrayLike,
    covariates: ArrayLike | None = None,
    *,
    subjects: ArrayLike | None = None,
    strata: ArrayLike | None = None,
    method: str | Sequence[str] = "ract",
    adjustment: Adjustment = "blus",
    combine: Combine = "min_p",
    k: int | Iterable[int] | None = None,
    min_k: int = 1,
    variance_cutoff: float = 0.8,
    blocks: Blocks = None,
    n_resamples: int = 9999,
    rng: Seed = None,
    threads: int = 1,
    progress: Progress | None = None,
) -> TrendResult:
    """Test whether the covariance matrix of `x` changes along a continuous variable.

    The variable's effect on the means is removed with the covariates: as a cubic, or under 20
    subjects as a line. The statistics are the Ky-Fan norms of the slope of the covariance matrix
    on the variable, so a change that rises and then falls may be missed.
    `method` may be any but `"sy"`. Other arguments are those of `covariance_test`.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> age = rng.uniform(20, 80, 120)
    >>> x = rng.normal(size=(120, 10)) + rng.normal(size=(120, 1)) * (age[:, None] - 20) / 40
    >>> trend_test(x, age, n_resamples=999, rng=1).pvalue < 0.01
    True
    """
    if variable is None:
        raise InputError("variable must hold a number for each row of x, not None")
    call = Call({"x": x}, adjustment, covariates, subjects, strata, variable)
    assert call.design.variable is not None
    require_two_values(call.design.variable, "variable")
    ks, positions = arguments.read_ks(k), arguments.read_blocks(blocks, call.tables[0])
    options = TestOptions(
        "covariance", combine, "exact", ks, min_k, variance_cutoff, positions, n_resamples, threads
    )
    layout = Layout(call.design, adjustment, "covariance")
    test = Trend(call.rows, layout, options, rng, progress)
    doubts = call.doubts(layout, test.adjusted)
    return replace(test.result(method), **call.fields(layout, doubts))


def localise(
    x1: ArrayLike,
    x2: ArrayLike,
    covariates: Covariates = None,
    matrix: Matrix = "covariance",
    n_resamples: int = 9999,
    rng: Seed = None,
    *,
    subjects: Labels = None,
    strata: Labels = None,
    adjustment: Adjustment = "blus",
    progress: Progress | None = None,
) -> LocalResult:
    """Find the features and the pairs in which two groups differ, and how large the difference is.

    A pair's null is that its covariance, or correlation, is the same in both groups. A feature's
    is that its whole row of the matrix is, variance included, so one changed feature also changes
    those that it correlates with. Each family has step-down max-T p-values. Past 2,000 features,
    only features are tested. The arguments are those of `ract_test`.

    Examples
    --------
    >>> x1, x2 = np.random.default_rng(0).normal(size=(2, 120, 12))
    >>> x2[:, 7] = 0.9 * x2[:, 2] + 0.44 * x2[:, 7]
    >>> pairs = localise(x1, x2, n_resamples=999, rng=1).pairs
    >>> pairs.loc[pairs["adjusted_pvalue"] <= 0.05, ["feature1", "feature2"]].to_numpy().tolist()
    [[2, 7]]
    """
    call = Call({"x1": x1, "x2": x2}, adjustment, covariates, subjects, strata)
    layout = Layout(call.design, adjustment, matrix, [0, 1])
    names = call.tables[0].columns or range(call.rows.shape[1])
    is_tied = np.any([mostly_tied(table.values) for table in call.tables], axis=0)
    search = Localisation(call.rows, names, is_tied, layout, n_resamples)
    doubts = call.doubts(layout, search.adjusted)
    result = search.result(rng, progress)
    return replace(result, **call.fields(layout, [*doubts, *result.warnings]))


def _with_fields(result: CovarianceResult, **changes: Any) -> CovarianceResult:
    """Change fields in a result and in all the results that it holds."""
    return replace(
        result,
        ract=result.ract and replace(result.ract, **changes),
        parts=tuple(_with_fields(part, **changes) for part in result.parts),
        **changes,
    )
