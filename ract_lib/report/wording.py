"""Numbers and names as the reader sees them."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from ract_lib.stats.methods import statistic_class
from ract_lib.wording import counted

count = counted
ABSENT = "\N{EN DASH}"
PAPER = statistic_class("ract").citation
SCENARIOS = {
    "S1": "low rank",
    "S2": "large block",
    "S3": "small block",
    "S4": "off-diagonal",
}
STRUCTURES = {
    "iid": "IID",
    "low_rank_2": "Low rank 2",
    "low_rank_5": "Low rank 5",
    "off_diagonal": "Off-diagonal",
    "ar": "AR",
}
_METHOD_NAMES = {"auto": "Auto", "whitened": "Whitened RACT", "variances": "the variances"}
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_TIMES = "\N{MULTIPLICATION SIGN}"


def method_name(method: str) -> str:
    return " + ".join(_METHOD_NAMES.get(name, name.upper()) for name in method.split("+"))


def pvalue(value: float, alpha: float | None = None) -> str:
    """Two significant digits, or as many more as keep it on its own side of `alpha`."""
    if pd.isna(value):
        return ABSENT
    if value < 1e-300:
        return "< 10⁻³⁰⁰"
    if value < 1e-6:
        mantissa, exponent = f"{value:.1e}".split("e")
        return f"{mantissa} {_TIMES} 10{str(int(exponent)).translate(_SUPERSCRIPTS)}"
    digits = 2
    while alpha is not None and (float(f"{value:.{digits}g}") <= alpha) != (value <= alpha):
        digits += 1
    return np.format_float_positional(value, digits, fractional=False, trim="-")


def number(value: Any, spec: str = ".3g") -> str:
    return ABSENT if pd.isna(value) else format(value, spec)


def percent(share: float) -> str:
    return f"{100 * share:g}%"


def span(values: Iterable[Any]) -> str:
    low, *_, high = sorted([*values] * 2)
    return f"{low:,}" if low == high else f"{low:,} to {high:,}"


def listed(items: Iterable[Any]) -> str:
    *first, last = map(str, items)
    return f"{', '.join(first)} and {last}" if first else last


def scenario_name(scenario: str, rank: Any = None) -> str:
    return f"{scenario} {SCENARIOS[scenario]}" + ("" if pd.isna(rank) else f", rank {rank}")
