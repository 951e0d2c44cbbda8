"""One file for each name in `options.METHODS`, whose `STATISTIC` is a `Statistic` class.

Its `CONTRAST`, if it has one, is the form for trends and uneven strata; see contrast.py.
"""

from collections.abc import Iterable
from importlib import import_module

import numpy as np

from ract_lib.errors import InputError
from ract_lib.stats.labellings import Labellings
from ract_lib.stats.methods.base import Statistic
from ract_lib.stats.options import MATRIX_NAMES, TestOptions, members_of

_MULTIPLY_ADDS_PER_SECOND = 2e10  # what the kernel sustains on one AVX2 core


def statistic_class(method: str) -> type[Statistic]:
    return import_module(f"{__name__}.{method}").STATISTIC


def new_statistic(
    method: str, rows: np.ndarray, labellings: Labellings, options: TestOptions
) -> Statistic:
    check_shape(method, labellings.n1, labellings.n2, rows.shape[1], options)
    if labellings.is_trend and not tests_trends(method, options.matrix):
        raise InputError(
            f"method '{method}' has no test for a trend in {MATRIX_NAMES[options.matrix]}; "
            "all but 'sy' have one for covariance"
        )
    module = import_module(f"{__name__}.{method}")
    is_contrast = labellings.expected is not None and tests_trends(method, options.matrix)
    return (module.CONTRAST if is_contrast else module.STATISTIC)(method, rows, labellings, options)


def tests_trends(method: str, matrix: str) -> bool:
    return matrix == "covariance" and hasattr(import_module(f"{__name__}.{method}"), "CONTRAST")


def check_shape(method: str, n1: int, n2: int, p: int, options: TestOptions) -> None:
    """Refuse sizes and options under which `method` is not defined."""
    kind = statistic_class(method)
    if options.matrix != "covariance" and not kind.tests_correlations:
        raise InputError(f"method '{method}' tests covariances only, not matrix='{options.matrix}'")
    if min(n1, n2) < kind.min_rows:
        raise InputError(
            f"method '{method}' needs at least {kind.min_rows} rows in each group after "
            f"adjustment, but the groups are too small: {n1} and {n2}"
        )
    fewest = max(kind.min_features, 1 if options.matrix == "covariance" else 2)
    if p < fewest:
        raise InputError(
            f"method '{method}' on {MATRIX_NAMES[options.matrix]}s needs at least {fewest} "
            f"features, not {p}"
        )
    if kind.max_features and p > kind.max_features:
        raise InputError(
            f"method '{method}' is limited to {kind.max_features:,} features, not {p:,}; "
            "choose a gene set, or use 'ract', 'sy' or 'lc'"
        )
    kind.check_options(p, options)


def cost_of_test(
    methods: Iterable[str], n1: int, n2: int, p: int, n_resamples: int, matrix: str
) -> tuple[float, float]:
    """Rough seconds and megabytes for one data set, with no early stop."""
    n, r = n1 + n2, min(n1 + n2, p)
    members = sorted(members_of(methods))
    costs = [statistic_class(member).cost(n1, n2, p, matrix) for member in members]
    per_labelling = sum(cost.multiply_adds + 200 * n for cost in costs)
    set_up = len(costs) * (2e7 + 5 * n * p * r)
    floats = 12 * n * p + 6 * n_resamples * r + max((cost.floats for cost in costs), default=0)
    return (set_up + n_resamples * per_labelling) / _MULTIPLY_ADDS_PER_SECOND, 200 + 8e-6 * floats
