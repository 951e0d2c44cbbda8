"""Rejection rates with their Wilson intervals."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ract_lib.report import wording
from ract_lib.report.plots import canvas
from ract_lib.report.run import where
from ract_lib.stats.methods import statistic_class
from ract_lib.stats.options import METHODS

_SIZE_LABEL = "Samples in each group"
_MOST_SIZES = 4


def curve(axes: Axes, rates: pd.DataFrame, x: str, label: str, look: Mapping[str, Any]) -> None:
    rates = rates.sort_values(x)
    at, low, high = (rates[key].to_numpy(float) for key in (x, "ci_low", "ci_high"))
    if len(at) > 1:
        axes.fill_between(at, low, high, color=look["color"], alpha=0.12, linewidth=0)
    else:
        axes.vlines(at, low, high, color=look["color"], alpha=0.5)
    axes.plot(at, rates["power"], label=label, markevery=1 + len(at) // 16, **look)


def method_look(method: str, methods: Sequence[str]) -> dict[str, Any]:
    """Each method looks the same in every figure."""
    look = canvas.series([*dict.fromkeys([*METHODS, *methods])].index(method))
    return look | ({"linewidth": 2.1, "zorder": 3} if method == "ract" else {})


def point_look(method: str, methods: Sequence[str]) -> dict[str, Any]:
    return method_look(method, methods) | {"linestyle": "none", "clip_on": False}


def draw_methods(axes: Axes, rates: pd.DataFrame, x: str, alpha: float) -> None:
    methods = rates["method"].unique().tolist()
    for method in methods:
        look = method_look(method, methods)
        curve(axes, where(rates, method=method), x, wording.method_name(method), look)
    power_axis(axes, alpha)


def power_axis(axes: Axes, alpha: float) -> None:
    axes.axhline(alpha, color=canvas.GREY, linestyle=":", linewidth=1)
    axes.set(ylim=(-0.02, 1.03), yticks=[0, 0.25, 0.5, 0.75, 1])
    axes.yaxis.set_major_formatter("{x:g}")


def draw_by_size(axes: Axes, rates: pd.DataFrame, alpha: float) -> None:
    draw_methods(axes, rates, "size", alpha)
    canvas.whole_ticks(axes, np.unique(rates["size"]))
    axes.set_xlabel(_SIZE_LABEL)


def component_axis(axes: Axes, single: pd.DataFrame) -> None:
    canvas.whole_ticks(axes, np.unique(single["component"].to_numpy(int)))
    if words := statistic_class(single["method"].iloc[0]).component_wording:
        axes.set_xlabel(words.axis)


def by_size(rates: pd.DataFrame, alpha: float) -> Figure:
    figure, axes = canvas.single()
    draw_by_size(axes, rates, alpha)
    axes.set_ylabel("Power")
    canvas.add_legend(figure)
    return figure


def under_null(rates: pd.DataFrame, alpha: float) -> Figure:
    """The methods stand side by side at each size, since their intervals all overlap."""
    figure, axes = canvas.single()
    sizes, methods = np.unique(rates["size"]), rates["method"].unique().tolist()
    axes.axhline(alpha, color=canvas.GREY, linestyle=":", linewidth=1)
    for index, method in enumerate(methods):
        rows, look = where(rates, method=method), point_look(method, methods)
        at = sizes.searchsorted(rows["size"]) + 0.6 * ((index + 0.5) / len(methods) - 0.5)
        axes.vlines(at, rows["ci_low"], rows["ci_high"], color=look["color"], linewidth=1)
        axes.plot(at, rows["power"], label=wording.method_name(method), **look)
    step = 1 + len(sizes) // 12
    axes.set_xticks(range(len(sizes))[::step], sizes[::step])
    axes.set(xlim=(-0.5, len(sizes) - 0.5), ylim=(0, max(3 * alpha, 1.05 * rates["ci_high"].max())))
    axes.set(xlabel=_SIZE_LABEL, ylabel="False rejection rate")
    axes.locator_params(axis="y", nbins=5)
    canvas.add_legend(figure)
    return figure


def by_component(single: pd.DataFrame, whole: pd.DataFrame, alpha: float) -> Figure:
    """The power of each norm or superdiagonal alone, and the whole method's as a level line."""
    figure, axes = canvas.single()
    for index, size in enumerate(_some_sizes(single)):
        look = canvas.series(index) | {"linestyle": "-"}
        curve(axes, where(single, size=size), "component", f"n = {size}", look)
        level = where(whole, size=size)["power"].iloc[0]
        axes.axhline(level, color=look["color"], linestyle="--", linewidth=1.1)
    name = wording.method_name(single["method"].iloc[0])
    axes.plot([], [], color=canvas.INK, linestyle="--", linewidth=1.1, label=name)
    component_axis(axes, single)
    power_axis(axes, alpha)
    axes.set_ylabel("Power")
    canvas.add_legend(figure)
    return figure


def by_cutoff(rates: pd.DataFrame, alpha: float) -> Figure:
    figure, ((power, mean_k),) = canvas.grid(1, 2, canvas.SINGLE, top=0.12, gap=(0.8, 0))
    for index, size in enumerate(_some_sizes(rates)):
        rows, look = where(rates, size=size).sort_values("cutoff"), canvas.series(index)
        curve(power, rows, "cutoff", f"n = {size}", look)
        mean_k.plot(rows["cutoff"], rows["mean_k"], **look)
    power_axis(power, alpha)
    for axes, label in ((power, "Power of RACT"), (mean_k, "Mean K")):
        axes.set(xlabel="Share of the variance that sets K", ylabel=label)
        axes.xaxis.set_major_formatter("{x:.0%}")
    canvas.add_legend(figure)
    return figure


def _some_sizes(rates: pd.DataFrame) -> np.ndarray:
    sizes = np.unique(rates["size"])
    return sizes[np.unique(np.linspace(0, len(sizes) - 1, _MOST_SIZES).round().astype(int))]
