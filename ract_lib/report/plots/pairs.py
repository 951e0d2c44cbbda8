"""The pairs of features that differ: as a network, and sample by sample."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from ract_lib.report import wording
from ract_lib.report.plots import canvas

MOST_NODES = 48
MOST_EDGES = 150
_PER_ROW = 3


def drawable(pairs: pd.DataFrame) -> pd.DataFrame:
    """As many of the strongest as a network has room for."""
    ends = pairs[["feature1", "feature2"]].head(MOST_EDGES).to_numpy().ravel()
    nodes = (~pd.Series(ends).duplicated()).cumsum().to_numpy()[1::2]
    return pairs.head(int((nodes <= MOST_NODES).sum()))


def network(pairs: pd.DataFrame) -> Figure:
    """Features lie on a circle, each near its strongest partner."""
    features = pd.unique(pairs[["feature1", "feature2"]].to_numpy().ravel()).tolist()
    names = [canvas.shortened(feature, 24) for feature in features]
    side, margin = float(np.clip(len(names) / 13, 1.4, 3.4)), canvas.text_width(names, 8) + 0.15
    is_crowded = len(names) > 8
    wide, tall = max(margin, (canvas.SINGLE[0] + 0.8 - side) / 2), margin if is_crowded else 0.3
    figure, ((axes,),) = canvas.grid(
        1, 1, (side, side), left=wide, right=wide, top=tall, bottom=tall
    )
    angles = np.pi - 2 * np.pi * np.arange(len(names)) / len(names)
    places = dict(zip(features, np.c_[np.cos(angles), np.sin(angles)], strict=True))
    widths = 0.6 + 1.6 * (pairs["statistic"] / pairs["statistic"].max()) ** 4
    for pair, width in zip(pairs.itertuples(), widths, strict=True):
        start, end = places[pair.feature1], places[pair.feature2]
        curve = Path([start, (start + end) / 6, end], [Path.MOVETO, Path.CURVE3, Path.CURVE3])
        colour, line = (canvas.VERMILION, "-") if pair.difference > 0 else (canvas.BLUE, "--")
        axes.add_patch(PathPatch(curve, fill=False, ec=colour, ls=line, lw=width, alpha=0.75))
    for key, colour, line in (("group1", canvas.VERMILION, "-"), ("group2", canvas.BLUE, "--")):
        label = f"Higher in {canvas.shortened(pairs[key].iloc[0], 20)}"
        axes.plot([], [], line, color=colour, label=label)
    for name, (x, y) in zip(names, places.values(), strict=True):
        axes.plot(x, y, "o", color=canvas.INK)
        turn = np.degrees(np.arctan2(y * np.sign(x), abs(x))) * is_crowded
        look = {"ha": "left" if x > 0 else "right", "va": "center", "rotation_mode": "anchor"}
        axes.text(1.09 * x, 1.09 * y, name, size=8, rotation=turn, **look)
    axes.set(xlim=(-1.05, 1.05), ylim=(-1.05, 1.05))
    axes.set_axis_off()
    canvas.add_legend(figure)
    return figure


def scatter(values: pd.DataFrame, pairs: pd.DataFrame, alpha: float) -> Figure:
    rows, columns = -(-len(pairs) // _PER_ROW), min(len(pairs), _PER_ROW)
    figure, panels = canvas.grid(rows, columns, (2.1, 1.9), left=0.8, gap=(0.85, 0.85))
    for axes in panels.flat[len(pairs) :]:
        axes.set_axis_off()
    by_pair = values.groupby(["feature1", "feature2"])
    for axes, pair in zip(panels.flat, pairs.itertuples(), strict=False):
        samples = by_pair.get_group((pair.feature1, pair.feature2))
        looks = {pair.group1: (canvas.VERMILION, "o"), pair.group2: (canvas.BLUE, "^")}
        for group, own in samples.groupby("group", sort=False):
            colour, marker = looks[group]
            axes.scatter(
                own["value1"],
                own["value2"],
                float(np.clip(1200 / len(samples), 6, 14)),
                color=colour,
                marker=marker,
                alpha=0.65,
                linewidths=0,
                label=canvas.shortened(str(group), 24),
                rasterized=len(samples) > 2000,
            )
            axes.plot(*_ellipse(own[["value1", "value2"]].to_numpy()), color=colour, linewidth=1)
        axes.set_title(f"Adjusted p = {wording.pvalue(pair.adjusted_pvalue, alpha)}")
        axes.set_xlabel(canvas.shortened(pair.feature1, 28))
        axes.set_ylabel(canvas.shortened(pair.feature2, 26))
        axes.locator_params(nbins=4)
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_formatter("{x:.3g}")
    canvas.add_legend(figure)
    return figure


def _ellipse(points: np.ndarray) -> np.ndarray:
    """Two standard deviations from the mean in every direction."""
    variances, axes = np.linalg.eigh(np.cov(points.T, bias=True))
    angles = np.linspace(0, 2 * np.pi, 100)
    outline = (2 * axes * np.sqrt(np.maximum(variances, 0))) @ [np.cos(angles), np.sin(angles)]
    return points.mean(axis=0)[:, None] + outline
