"""Blocks that several sections use."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from ract_lib.report import wording
from ract_lib.report.blocks import Cell, Picture, Table
from ract_lib.report.run import CohortRun, Question

FLAG = "▲"


def picture(
    cohort: CohortRun,
    name: Sequence[str],
    title: str,
    caption: str,
    draw: Callable[..., Figure],
    *arguments: Any,
) -> Picture:
    drawing = partial(draw, *arguments)
    return Picture([cohort.name, *name], drawing, title, caption, cohort.settings.simulated)


def picture_of(question: Question, kind: str, *details: Any) -> Picture:
    return picture(question.cohort, [*question.parts, kind], *details)


def pvalue_cell(value: float, alpha: float, decides: bool = True) -> Cell:
    style: Any = "strong" if decides and value <= alpha else ""
    return Cell(wording.pvalue(value, alpha), style=style, order=None if pd.isna(value) else value)


def number_cell(value: Any, spec: str = ",") -> Cell:
    return Cell(wording.number(value, spec), order=None if pd.isna(value) else value)


def rate_cell(rate: float, row: Any, alpha: float | None = None) -> Cell:
    """A rate over its interval. Under a true null, give `alpha` to flag one that is too high."""
    digits = 3 if alpha is None or alpha >= 0.01 else 4
    interval = f"{row.ci_low:.{digits}f}\N{EN DASH}{row.ci_high:.{digits}f}"
    if alpha is not None and row.ci_low > alpha:
        return Cell(f"{FLAG} {rate:.{digits}f}", interval, "flag")
    return Cell(f"{rate:.{digits}f}", interval)


def cross_table(
    rows: pd.DataFrame,
    down: dict[str, str],
    across: str,
    heading: Callable[[Any], str],
    cell: Callable[[Any], Cell | str],
    caption: str = "",
) -> Table:
    """One line for each value of the columns `down` (given with their headings), in their order."""
    columns = rows[across].unique().tolist()
    lines: dict[tuple[str, ...], dict[Any, Cell | str]] = {}
    for row in rows.itertuples():
        key = tuple(str(getattr(row, column)) for column in down)
        lines.setdefault(key, {})[getattr(row, across)] = cell(row)
    return Table(
        [*down.values(), *(f"#{heading(column)}" for column in columns)],
        [[*key, *(line.get(at, wording.ABSENT) for at in columns)] for key, line in lines.items()],
        caption,
    )
