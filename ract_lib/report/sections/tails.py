"""Estimates of p-values that lie below what the permutations can show."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from ract_lib.report import wording
from ract_lib.report.blocks import Cell, Text
from ract_lib.stats.options import CALIBRATED_TO

CAUTION = (
    "The tail p estimates what endless permutations would give, with a 95% interval. It ranks "
    f"results, but false-positive rates have been checked only down to {CALIBRATED_TO}."
)


def estimated(tests: pd.DataFrame) -> pd.DataFrame:
    return tests.dropna(subset="tail_pvalue") if "tail_pvalue" in tests else tests.head(0)


def cell(test: Any) -> Cell:
    shown, order = wording.pvalue(test.tail_pvalue), test.tail_pvalue
    if test.tail_is_bound:
        return Cell(f"< {shown}", "where the search stopped", order=order)
    low, high = map(wording.pvalue, (test.tail_ci_low, test.tail_ci_high))
    return Cell(shown, f"{low} to {high}", order=order)


def sentences(tests: pd.DataFrame) -> Iterator[Text]:
    found = [
        f"Tail p of {wording.method_name(test.method)}: {shown.text} ({shown.aside})."
        for test in estimated(tests).itertuples()
        for shown in [cell(test)]
    ]
    if found:
        yield Text(" ".join([*found, CAUTION]))
