"""The test statistics, each behind the interface of `Statistic`."""

import numpy as np

from ract_lib.errors import InputError
from ract_lib.stats.methods.base import Statistic
from ract_lib.stats.methods.entrywise import CaiLiuXia, HeChen
from ract_lib.stats.methods.ky_fan import KyFan
from ract_lib.stats.methods.traces import LiChen, SrivastavaYanagihara
from ract_lib.stats.options import TestOptions

__all__ = ["KyFan", "Statistic", "build_statistic", "check_shape"]

_STATISTICS: dict[str, type[Statistic]] = {
    "ract": KyFan,
    "sy": SrivastavaYanagihara,
    "lc": LiChen,
    "clx": CaiLiuXia,
    "hc": HeChen,
}


def build_statistic(method: str, rows: np.ndarray, n1: int, options: TestOptions) -> Statistic:
    check_shape(method, n1, len(rows) - n1, rows.shape[1], options)
    return _STATISTICS[method](rows, n1, options)


def check_shape(method: str, n1: int, n2: int, p: int, options: TestOptions) -> None:
    """Refuse sizes and options under which `method` is not defined."""
    kind = _STATISTICS[method]
    if options.matrix == "correlation" and kind is not KyFan:
        raise InputError(f"method '{method}' tests covariances only, not matrix='correlation'")
    if min(n1, n2) < kind.min_rows:
        raise InputError(
            f"method '{method}' needs at least {kind.min_rows} rows in each group after "
            f"adjustment, but the groups are too small: {n1} and {n2}"
        )
    fewest = 2 if options.matrix == "correlation" else kind.min_features
    if p < fewest:
        raise InputError(
            f"method '{method}' on {options.matrix}s needs at least {fewest} features, not {p}"
        )
    if kind.max_features and p > kind.max_features:
        raise InputError(
            f"method '{method}' is limited to {kind.max_features:,} features, not {p:,}; "
            "choose a gene set, or use 'ract', 'sy' or 'lc'"
        )
    if kind is KyFan:
        for name, k in (("k", max(options.k or [1])), ("min_k", options.min_k)):
            if k > p:
                raise InputError(f"{name}={k} is impossible: there are only p={p} features")
