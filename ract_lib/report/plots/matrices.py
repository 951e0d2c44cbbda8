"""Heat maps."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.patches import Rectangle

from ract_lib.report import wording
from ract_lib.report.plots import canvas

MOST_LABELS = 35
_MOST_PRINTED_GROUPS = 14


def difference(entries: pd.DataFrame, matrix: str, notable: Sequence[str]) -> Figure:
    """Where the features are too many to name, name the `notable` ones that have room."""
    full, approximation = _squares(entries)
    features = entries.loc[entries["row"] == 0, "column_feature"].tolist()
    at = list(range(len(features))) if len(features) <= MOST_LABELS else []
    for place in (features.index(name) for name in notable if name in features):
        if all(abs(place - other) >= len(features) / MOST_LABELS for other in at):
            at.append(place)
    names = [canvas.shortened(features[place]) for place in at]
    size = min(8, 0.95 * 72 * 3.4 / min(len(features), MOST_LABELS))
    margin = canvas.text_width(names, size) + 0.2
    figure, ((first, second),) = canvas.grid(
        1, 2, (3.4, 3.4), left=margin, bottom=margin, right=1.3, gap=(0.2, 0)
    )
    limit = np.abs(full).max() or 1
    _heat_map(first, full, limit, "Observed difference")
    image = _heat_map(second, approximation, limit, f"Rank-{entries['rank'].iloc[0]} approximation")
    first.set_yticks(at, names, size=size)
    for axes in (first, second):
        axes.set_xticks(at, names, size=size, rotation=90)
        axes.tick_params(length=2)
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
        column[0].set_title(f"{canvas.shortened(title, 24)}\nτ² = {rows['tau2'].iloc[0]:g}")
    for group, axes in enumerate(panels[:, 0], start=1):
        axes.set_ylabel(f"Group {group}")
    return figure


def pairs(tests: pd.DataFrame, groups: Sequence[str], alpha: float, is_scan: bool) -> Figure:
    """Each pair's Holm-adjusted p-value; in a scan, its smallest and a count of discoveries."""
    rows = columns = list(groups)
    if tests["group2"].nunique() == 1:
        columns = [tests["group2"].iloc[0]]
        rows = [group for group in groups if group not in columns]
    figure, axes = _pair_axes(rows, columns)
    darkest = max(3, int(np.ceil(-np.log10(tests["holm_pvalue"].min()))))
    shades = ScalarMappable(Normalize(0, darkest), "Blues")
    for pair, found in tests.groupby(["group1", "group2"]):
        value = found["holm_pvalue"].min()
        strength, label = -np.log10(value), wording.pvalue(value, alpha)
        if is_scan:
            label += "\n" + wording.count((found["qvalue"] <= alpha).sum(), "set")
        fill, frame = shades.to_rgba(strength), canvas.INK if value <= alpha else canvas.PALE
        ink = "white" if strength > 0.6 * darkest else canvas.INK
        for row, column in (pair, pair[::-1]):
            if row in rows and column in columns:
                x, y = columns.index(column), rows.index(row)
                axes.add_artist(Rectangle((x - 0.46, y - 0.45), 0.92, 0.9, fc=fill, ec=frame))
                if len(columns) <= _MOST_PRINTED_GROUPS:
                    axes.text(x, y, label, color=ink, size=8, ha="center", va="center")
    inch = 1 / (axes.get_position().width * figure.get_figwidth())
    bar = figure.colorbar(shades, axes.inset_axes((1 + 0.15 * inch, 0.02, 0.13 * inch, 0.96)))
    bar.set_ticks(range(darkest + 1), labels=[f"{10.0**-at:g}" for at in range(darkest + 1)])
    bar.set_label("Smallest Holm p" if is_scan else "Holm-adjusted p")
    return figure


def _pair_axes(rows: Sequence[str], columns: Sequence[str]) -> tuple[Figure, Axes]:
    down, across = ([canvas.shortened(name) for name in names] for names in (rows, columns))
    width = max(1.6, min(0.75 * len(columns), 8.4))
    height = max(1.4, min(0.5 * len(rows), 8.4))
    size = min(9, 60 * height / len(rows))
    left, widest = (canvas.text_width(names, size) + 0.2 for names in (down, across))
    turned = widest > width / len(columns) + 0.15
    figure, ((axes,),) = canvas.grid(
        1, 1, (width, height), left=left, bottom=widest if turned else 0.3, top=0.15, right=1.3
    )
    axes.set_xticks(range(len(columns)), across, size=size, rotation=90 * turned)
    axes.set_yticks(range(len(rows)), down, size=size)
    axes.set(xlim=(-0.5, len(columns) - 0.5), ylim=(len(rows) - 0.5, -0.5))
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)
    return figure, axes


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
