"""Heat maps."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.patches import Rectangle

from ract_lib.report import wording
from ract_lib.report.plots import canvas

MOST_LABELS = 40
_MOST_PRINTED_GROUPS = 14


def difference(entries: pd.DataFrame, matrix: str) -> Figure:
    full, approximation = _squares(entries)
    features = entries.loc[entries["row"] == 0, "column_feature"]
    names = [canvas.shortened(name) for name in features] if len(full) <= MOST_LABELS else []
    size = min(8, 0.85 * 72 * 3.4 / len(full))
    margin = canvas.text_width(names, size) + 0.2
    figure, ((first, second),) = canvas.grid(
        1, 2, (3.4, 3.4), left=margin, bottom=margin, right=1.15, gap=(0.2, 0)
    )
    limit = np.abs(full).max()
    _heat_map(first, full, limit, "Observed difference")
    image = _heat_map(second, approximation, limit, f"Rank-{entries['rank'].iloc[0]} approximation")
    at = range(len(names))
    first.set_yticks(at, names, size=size)
    for axes in (first, second):
        axes.set_xticks(at, names, size=size, rotation=90)
    group1, group2 = (canvas.shortened(entries[key].iloc[0], 20) for key in ("group1", "group2"))
    _colour_bar(second, image, f"{matrix.capitalize()}:\n{group1} minus {group2}")
    return figure


def scaled_differences(cohorts: Mapping[str, pd.DataFrame]) -> Figure:
    """A column for each cohort, divided by its largest absolute difference."""
    figure, panels = canvas.grid(
        2, len(cohorts), (2.7, 2.7), left=0.4, right=1.0, bottom=0.1, gap=(0.2, 0.4)
    )
    for (top, bottom), (title, entries) in zip(panels.T, cohorts.items(), strict=True):
        full, approximation = _squares(entries)
        largest = np.abs(full).max() or 1
        image = _heat_map(top, full / largest, 1, title)
        _heat_map(bottom, approximation / largest, 1, f"k = {entries['rank'].iloc[0]}")
    for axes, label in zip(panels[:, 0], ("Difference", "Low-rank approximation"), strict=True):
        axes.set_ylabel(label)
    for axes in panels[:, -1]:
        _colour_bar(axes, image, "Scaled difference")
    return figure


def populations(scenarios: Mapping[str, pd.DataFrame]) -> Figure:
    """A column for each scenario and a row for each group."""
    figure, panels = canvas.grid(
        2, len(scenarios), (1.7, 1.7), left=0.4, right=0.75, top=0.5, bottom=0.1, gap=(0.75, 0.15)
    )
    for column, (title, rows) in zip(panels.T, scenarios.items(), strict=True):
        pair = np.stack([np.stack(group["values"].tolist()) for _, group in rows.groupby("group")])
        # The diagonal, or one small block, would otherwise wash out all the rest.
        limit = np.quantile(np.abs(pair[:, ~np.eye(pair.shape[1], dtype=bool)]), 0.99) or 1
        for axes, values in zip(column, pair, strict=True):
            image = _heat_map(axes, values, limit, "")
        _colour_bar(column[1], image, "")
        column[0].set_title(f"{title}\nτ² = {rows['tau2'].iloc[0]:g}")
    for group, axes in enumerate(panels[:, 0], start=1):
        axes.set_ylabel(f"Group {group}")
    return figure


def pairs(tests: pd.DataFrame, groups: Sequence[str], alpha: float, is_scan: bool) -> Figure:
    """Each pair's Holm-adjusted p-value; in a scan, that of its strongest set."""
    by_pair = tests.groupby(["group1", "group2"])["holm_pvalue"].min()
    rows = columns = list(groups)
    if tests["group2"].nunique() == 1:
        rows = [tests["group2"].iloc[0]]
        columns = [group for group in groups if group not in rows]
    values = np.array(
        [[by_pair.get((a, b), by_pair.get((b, a), np.nan)) for b in columns] for a in rows]
    )
    row_names, column_names = ([canvas.shortened(name) for name in at] for at in (rows, columns))
    cell = min(0.7, 8.4 / len(columns))
    size = min(9, cell * 60)
    height = cell * len(rows) * (0.75 if len(rows) > 1 else 1.8)
    left, bottom = (canvas.text_width(names, size) + 0.2 for names in (row_names, column_names))
    figure, ((axes,),) = canvas.grid(
        1, 1, (cell * len(columns), height), left=left, bottom=bottom, top=0.15, right=1.3
    )
    strength = -np.log10(values)
    darkest = max(3, int(np.ceil(np.nanmax(strength))))
    image = axes.imshow(strength, cmap="Blues", vmin=0, vmax=darkest, aspect="auto")
    for row, column in np.argwhere(~np.isnan(values)):
        value = values[row, column]
        if value <= alpha:
            corner = column - 0.47, row - 0.47
            axes.add_patch(Rectangle(corner, 0.94, 0.94, fill=False, ec=canvas.ORANGE, lw=1.5))
        if len(columns) <= _MOST_PRINTED_GROUPS:
            colour = "white" if strength[row, column] > 0.6 * darkest else canvas.INK
            text = wording.pvalue(value, alpha)
            axes.text(column, row, text, color=colour, size=8, ha="center", va="center")
    axes.set_xticks(range(len(columns)), column_names, size=size, rotation=90)
    axes.set_yticks(range(len(rows)), row_names, size=size)
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)
    bar = figure.colorbar(
        image, axes.inset_axes((1 + 0.2 / len(columns), 0, 0.2 / len(columns), 1))
    )
    bar.set_ticks(range(darkest + 1), labels=[f"{10.0**-at:g}" for at in range(darkest + 1)])
    bar.set_label("Smallest Holm p" if is_scan else "Holm-adjusted p")
    return figure


def _squares(entries: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    square = entries.pivot(index="row", columns="column", values=["difference", "approximation"])
    return square["difference"].to_numpy(), square["approximation"].to_numpy()


def _heat_map(axes: Axes, values: np.ndarray, limit: float, title: str) -> AxesImage:
    axes.set(title=title, xticks=[], yticks=[])
    axes.tick_params(length=0)
    axes.spines[:].set(visible=True, color=canvas.PALE)
    return axes.imshow(values, canvas.DIVERGING, vmin=-limit, vmax=limit, aspect="auto")


def _colour_bar(axes: Axes, image: AxesImage, label: str) -> None:
    holder = axes.inset_axes((1.04, 0.1, 0.04, 0.8))
    bar = axes.figure.colorbar(image, holder, label=label, format="%.2g")
    bar.locator.set_params(nbins=4)  # type: ignore[call-arg]
    holder.tick_params(labelsize=8)
