"""The tests of a whole cohort: which groups stand out, and how a pattern's variance runs."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ract_lib.report.plots import canvas

MOST_GROUPS = 40


def groups(table: pd.DataFrame) -> Figure:
    shown = table.head(MOST_GROUPS)
    names = [f"{canvas.shortened(row.group, 26)} ({row.n:,})" for row in shown.itertuples()]
    left = min(canvas.text_width(names, 8) + 0.2, 2.8)
    panel = (canvas.SINGLE[0] + 0.65 - left, max(0.9, 0.19 * len(shown)))
    figure, ((axes,),) = canvas.grid(1, 1, panel, left=left, top=0.1)
    places, odd = np.arange(len(shown)), shown["stands_out"].to_numpy(dtype=bool)
    looks = (odd, "Stands out", canvas.VERMILION), (~odd, "Does not", canvas.PALE)
    for rows, label, colour in (look for look in looks if look[0].any()):
        axes.barh(places[rows], shown["effect"][rows].fillna(0), 0.65, color=colour, label=label)
    axes.axvline(0, color=canvas.INK, linewidth=0.8)
    axes.set_yticks(places, names, size=8)
    axes.tick_params(axis="y", length=0)
    axes.spines["left"].set_visible(False)
    axes.set(ylim=(len(shown) - 0.4, -0.6), xlabel="Effect, against the rest of the pool")
    canvas.add_legend(figure)
    return figure


def variances(bins: pd.DataFrame, variable: str) -> Figure:
    figure, axes = canvas.single(0.8, canvas.LEGEND_ROOM)
    axes.hlines(bins["variance"], bins["low"], bins["high"], color=canvas.PALE, linewidth=3)
    axes.vlines(bins["mean"], bins["ci_low"], bins["ci_high"], color=canvas.BLUE, linewidth=1)
    axes.plot(bins["mean"], bins["variance"], "o-", color=canvas.BLUE)
    axes.set(xlabel=canvas.shortened(variable, 50), ylabel="Variance of the leading pattern")
    axes.set_ylim(bottom=0)
    axes.yaxis.set_major_formatter("{x:.3g}")
    axes.locator_params(nbins=5)
    return figure
