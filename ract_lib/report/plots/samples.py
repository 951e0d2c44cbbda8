"""A cohort's samples on their first two principal components."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ract_lib.report.plots import canvas

MOST_NAMED = 8
_PANEL = (5.2, 2.9)
_LINE = 0.055  # of the panel's height


def scores(samples: pd.DataFrame) -> Figure:
    figure, ((axes,),) = canvas.grid(1, 1, _PANEL, left=0.8, top=0.12)
    size = float(np.clip(2000 / len(samples), 3, 20))
    for at, (group, own) in enumerate(samples.groupby("group", sort=False)):
        look = canvas.TWO_GROUPS[at] if samples["group"].nunique() == 2 else canvas.series(at)
        axes.scatter(
            own["pc1"],
            own["pc2"],
            size,
            color=look["color"],
            marker=look["marker"],
            alpha=0.75,
            linewidths=0,
            label=f"{canvas.legend_name(group)} ({len(own):,})",
            rasterized=len(samples) > 2000,
        )
    axes.margins(0.06, 0.1)
    first = samples.iloc[0]
    axes.set_xlabel(f"Component 1 ({first['pc1_share']:.0%} of the variance)")
    axes.set_ylabel(f"Component 2 ({first['pc2_share']:.0%})")

    outliers = samples[samples["outlier"]]
    axes.scatter(outliers["pc1"], outliers["pc2"], 70, facecolors="none", edgecolors=canvas.INK)
    named = outliers.loc[np.hypot(outliers["pc1"], outliers["pc2"]).nlargest(MOST_NAMED).index]
    (left, right), (bottom, top) = axes.get_xlim(), axes.get_ylim()
    placed: list[tuple[float, float]] = []
    named = named.assign(
        x=(named["pc1"] - left) / (right - left), y=(named["pc2"] - bottom) / (top - bottom)
    )
    for sample in named.sort_values("y", key=lambda y: -(y - 0.5).abs()).itertuples():
        # A name moves towards the middle until it covers no other.
        x, y = sample.x, sample.y
        while any(abs(x - a) < 0.45 and abs(y - b) < 0.99 * _LINE for a, b in placed):
            y += _LINE if sample.y < 0.5 else -_LINE
        placed.append((x, y))
        axes.annotate(
            canvas.shortened(sample.sample, 28),
            (sample.pc1, sample.pc2),
            (x + (0.07 if x < 0.5 else -0.07), y),
            textcoords="axes fraction",
            ha="left" if x < 0.5 else "right",
            va="center",
            size=8,
            arrowprops={
                "arrowstyle": "-",
                "color": canvas.GREY,
                "linewidth": 0.6,
                "shrinkB": 4,
                "relpos": (int(x >= 0.5), 0.5),
            },
        )
    canvas.add_legend(figure)
    return figure
