"""The pairs of features that differ: as a network, and sample by sample."""

import textwrap

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.patheffects import withStroke

from ract_lib.report import wording
from ract_lib.report.plots import canvas

MOST_NODES = 48
MOST_EDGES = 150
_PER_ROW = 3
_LINE = 26  # characters


def drawable(pairs: pd.DataFrame) -> pd.DataFrame:
    """As many of the strongest as a network has room for."""
    ends = pairs[["feature1", "feature2"]].head(MOST_EDGES).to_numpy().ravel()
    nodes = (~pd.Series(ends).duplicated()).cumsum().to_numpy()[1::2]
    return pairs.head(int((nodes <= MOST_NODES).sum()))


def network(pairs: pd.DataFrame) -> Figure:
    """Features lie on a circle, each near its strongest partner."""
    features = pd.unique(pairs[["feature1", "feature2"]].to_numpy().ravel()).tolist()
    is_crowded = len(features) > 8
    names = [canvas.shortened(each, 30) if is_crowded else _wrapped(each) for each in features]
    side = float(np.clip(len(names) / 6, 1.4, 3.4))
    margin = canvas.text_width("\n".join(names).splitlines(), 8) + 0.25
    wide, tall = max(margin, (canvas.SINGLE[0] + 0.8 - side) / 2), margin if is_crowded else 0.3
    figure, ((axes,),) = canvas.grid(
        1, 1, (side, side), left=wide, right=wide, top=tall, bottom=tall
    )
    angles = np.pi - 2 * np.pi * np.arange(len(names)) / len(names)
    places = dict(zip(features, np.c_[np.cos(angles), np.sin(angles)], strict=True))
    widths = 0.6 + 1.6 * (pairs["statistic"] / pairs["statistic"].max()) ** 4
    for pair, width in zip(pairs.itertuples(), widths, strict=True):
        start, end = places[pair.feature1], places[pair.feature2]
        bend = (start + end) / 2 * (0.85 - 0.3 * np.linalg.norm(start - end))  # less for neighbours
        curve = Path([start, bend, end], [Path.MOVETO, Path.CURVE3, Path.CURVE3])
        colour, line = (canvas.VERMILION, "-") if pair.difference > 0 else (canvas.BLUE, "--")
        axes.add_patch(PathPatch(curve, fill=False, ec=colour, ls=line, lw=width, alpha=0.75))
    for key, colour, line in (("group1", canvas.VERMILION, "-"), ("group2", canvas.BLUE, "--")):
        label = f"Higher in {canvas.shortened(pairs[key].iloc[0], 20)}"
        axes.plot([], [], line, color=colour, label=label)
    for name, (x, y) in zip(names, places.values(), strict=True):
        axes.plot(x, y, "o", color=canvas.INK)
        turn = np.degrees(np.arctan2(y * np.sign(x), abs(x))) * is_crowded
        look = {"ha": "left" if x > 0 else "right", "va": "center", "rotation_mode": "anchor"}
        axes.text((1 + 0.2 / side) * x, (1 + 0.2 / side) * y, name, size=8, rotation=turn, **look)
    axes.set(xlim=(-1.05, 1.05), ylim=(-1.05, 1.05))
    axes.set_axis_off()
    canvas.add_legend(figure)
    return figure


def scatter(values: pd.DataFrame, pairs: pd.DataFrame, alpha: float) -> Figure:
    rows, columns = -(-len(pairs) // _PER_ROW), min(len(pairs), _PER_ROW)
    figure, panels = canvas.grid(
        rows, columns, (2.0, 1.9), left=1.0, top=0.45, bottom=0.65, gap=(1.0, 1.1)
    )
    for axes in panels.flat[len(pairs) :]:
        axes.set_axis_off()
    by_pair = values.groupby(["feature1", "feature2"])
    for axes, pair in zip(panels.flat, pairs.itertuples(), strict=False):
        samples = by_pair.get_group((pair.feature1, pair.feature2))
        looks = dict(zip((pair.group1, pair.group2), canvas.TWO_GROUPS, strict=True))
        for group, own in samples.groupby("group", sort=False):
            axes.scatter(
                own["value1"],
                own["value2"],
                float(np.clip(1200 / len(samples), 6, 14)),
                **looks[group],
                alpha=0.65 if len(samples) < 300 else 0.4,
                linewidths=0,
                label=canvas.legend_name(group),
                rasterized=len(samples) > 2000,
            )
            outline = _ellipse(own[["value1", "value2"]].to_numpy())
            halo = withStroke(linewidth=2.4, foreground="white", alpha=0.7)
            axes.plot(*outline, color=looks[group]["color"], linewidth=1.2, path_effects=[halo])
        stated = f"Adjusted p = {wording.pvalue(pair.adjusted_pvalue, alpha)}"
        axes.set_title(f"{_against(pair.in_group1, pair.in_group2)}\n{stated}")
        axes.set(xlabel=_wrapped(pair.feature1), ylabel=_wrapped(pair.feature2))
        axes.locator_params(nbins=5, min_n_ticks=3)
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_formatter("{x:.3g}")
    canvas.add_legend(figure)
    return figure


def _against(*values: float) -> str:
    """All to the second digit of the largest."""
    digits = 1 - int(np.floor(np.log10(max(map(abs, values)) or 1)))
    text = " against ".join(f"{round(value, digits) + 0.0:g}" for value in values)
    return text.replace("-", "\N{MINUS SIGN}")


def _wrapped(name: str) -> str:
    """On two lines at most."""
    first, *rest = textwrap.wrap(name, _LINE) or [""]
    return f"{first}\n{canvas.shortened(' '.join(rest), _LINE)}".rstrip()


def _ellipse(points: np.ndarray) -> np.ndarray:
    """Two standard deviations from the mean in every direction."""
    variances, axes = np.linalg.eigh(np.cov(points.T, bias=True))
    angles = np.linspace(0, 2 * np.pi, 100)
    outline = (2 * axes * np.sqrt(np.maximum(variances, 0))) @ [np.cos(angles), np.sin(angles)]
    return points.mean(axis=0)[:, None] + outline
