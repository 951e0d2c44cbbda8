"""One comparison: the patterns in its difference, and its statistics against their nulls."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator, PercentFormatter

from ract_lib.report.plots import canvas

MOST_COMPONENTS = 30
_QUANTITIES = {
    "ky_fan": "Ky-Fan({k}) norm of the difference",
    "neg_log10_min_p": "RACT's statistic: \N{MINUS SIGN}log₁₀ of the smallest p over k",
    "max_t": "RACT's statistic: the largest standardised norm",
}


def spectrum(components: pd.DataFrame) -> Figure:
    figure, axes = canvas.single()
    shown = components.head(MOST_COMPONENTS)
    sides: list[tuple[str, pd.Series, dict[str, Any]]] = [
        ("group1", shown["eigenvalue"] > 0, {"color": canvas.VERMILION}),
        ("group2", shown["eigenvalue"] <= 0, {"facecolor": "#cfe6f5", "edgecolor": canvas.BLUE}),
    ]
    for group, rows, look in sides:
        if rows.any():
            label = f"Larger in {canvas.shortened(shown[group].iloc[0], 20)}"
            axes.bar(shown["component"][rows], shown["share"][rows], 0.7, label=label, **look)
    axes.plot(shown["component"], shown["cumulative_share"], ".-", c=canvas.INK, label="Cumulative")
    axes.set(xlabel="Pattern (singular value)", ylabel="Share of the difference", ylim=(0, 1.03))
    axes.set_xlim(0.3, len(shown) + 0.7)
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    canvas.whole_ticks(axes, shown["component"].to_numpy())
    canvas.add_legend(figure)
    return figure


def loadings(top: pd.DataFrame) -> Figure:
    names = [canvas.shortened(name, 26) for name in top["feature"]]
    figure, axes = canvas.single(min(canvas.text_width(names, 8) + 0.2, 2.6), canvas.LEGEND_ROOM)
    axes.barh(top["place"], top["loading"], 0.65, color=canvas.GREY)
    axes.axvline(0, color=canvas.INK, linewidth=0.8)
    axes.set_yticks(top["place"], names, size=8)
    axes.tick_params(axis="y", length=0)
    axes.spines["left"].set_visible(False)
    axes.invert_yaxis()
    axes.locator_params(axis="x", nbins=5)
    axes.set_xlabel("Loading on pattern 1")
    return figure


def null_histogram(bins: pd.DataFrame) -> Figure:
    figure, axes = canvas.single()
    first = bins.iloc[0]
    edges = [*bins["bin_low"], bins["bin_high"].iloc[-1]]
    axes.stairs(bins["count"], edges, fill=True, color=canvas.PALE, label="Labels shuffled")
    axes.axvline(first["observed"], color=canvas.VERMILION, linewidth=2, label="Observed")
    axes.set(xlabel=_QUANTITIES[first["quantity"]].format(k=first["best_k"]), ylabel="Permutations")
    axes.locator_params(nbins=5)
    axes.xaxis.set_major_formatter("{x:.3g}")
    canvas.add_legend(figure)
    return figure


def envelope(norms: pd.DataFrame) -> Figure:
    figure, axes = canvas.single(left=0.85 if norms["statistic"].max() < 0.1 else 0.65)
    ks, low, high = (norms[key].to_numpy() for key in ("component", "null_low", "null_high"))
    label = "Shuffled: middle 95%"
    if len(ks) > 1:
        axes.fill_between(ks, low, high, color=canvas.PALE, linewidth=0, label=label)
    else:
        axes.vlines(ks, low, high, color=canvas.PALE, linewidth=12, label=label)
    axes.plot(ks, norms["null_median"], "_--", color=canvas.GREY, label="Median")
    axes.plot(ks, norms["statistic"], "o-", color=canvas.VERMILION, label="Observed")
    axes.set(xlabel="k, the number of patterns summed", ylabel="Ky-Fan(k) norm")
    axes.locator_params(axis="y", nbins=5)
    axes.yaxis.set_major_formatter("{x:.3g}")
    canvas.whole_ticks(axes, ks)
    canvas.add_legend(figure)
    return figure


def superdiagonals(tests: pd.DataFrame) -> Figure:
    figure, axes = canvas.single(0.8, canvas.LEGEND_ROOM)
    axes.vlines(tests["component"], 1, tests["pvalue"], color=canvas.PALE)
    axes.plot(tests["component"], tests["pvalue"], "v", color=canvas.VERMILION)
    ticks = 10.0 ** np.arange(0, min(-2, np.floor(np.log10(tests["pvalue"].min()))) - 1, -1)
    axes.set(yscale="log", ylim=(1.2, ticks[-1] / 1.5))
    axes.set_yticks(ticks, [f"{tick:g}" for tick in ticks])
    axes.yaxis.set_minor_locator(NullLocator())
    axes.set(xlabel="Superdiagonal (0 holds the variances)", ylabel="Permutation p, unadjusted")
    canvas.whole_ticks(axes, tests["component"].to_numpy())
    return figure
