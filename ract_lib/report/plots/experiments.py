"""Simulated power, null distributions and calibration."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ract_lib.report import wording
from ract_lib.report.plots import canvas, power
from ract_lib.report.run import Run, where

_COLUMNS = 4


def simulated_power(run: Run, titles: Mapping[str, str], norms: bool) -> Figure:
    """A panel for each simulation: RACT beside single `norms`, or else beside other methods."""
    columns = min(len(titles), _COLUMNS)
    size = canvas.SMALL if columns > 2 else canvas.SINGLE
    figure, panels = canvas.grid(-(-len(titles) // columns), columns, size, gap=(0.45, 0.85))
    by_k = run.rows("simulation_power_by_k")
    ks = sorted(set(by_k.loc[by_k["simulation"].isin(list(titles)), "component"])) if norms else []
    only = {"method": "ract"} if norms else {}
    for axes, (name, title) in zip(panels.flat, titles.items(), strict=False):
        rates = run.rows("simulation_power", simulation=name, **only)
        if rates.empty:
            canvas.mark_absent(axes, title)
            continue
        power.draw_methods(axes, rates, "tau2", run.config.alpha)
        for index, k in enumerate(ks, start=1):
            if len(alone := where(by_k, simulation=name, component=k)):
                power.curve(axes, alone, "tau2", f"Ky-Fan({k})", canvas.series(index))
        axes.set(title=canvas.shortened(title, int(size[0] * 15)), xlabel="τ²")
        axes.locator_params(axis="x", nbins=4)
    for axes in panels.flat[len(titles) :]:
        axes.remove()
    for axes in panels[:, 0]:
        axes.set_ylabel("Power")
    canvas.add_legend(figure)
    return figure


def null_distributions(draws: pd.DataFrame) -> Figure:
    """Histograms on the diagonal; elsewhere QQ plots, with the column's structure across."""
    ordered = {
        wording.STRUCTURES[str(structure)]: np.sort(rows["standardised"])
        for structure, rows in draws.groupby("structure", sort=False)
    }
    figure, panels = canvas.grid(len(ordered), len(ordered), (1.35, 1.35), gap=(0.12, 0.12))
    limits = draws["standardised"].min() - 0.3, draws["standardised"].max() + 0.3
    ticks = [tick for tick in range(-8, 9, 2) if limits[0] < tick < limits[1]]
    names = list(ordered)
    for (row, column), axes in np.ndenumerate(panels):
        across, up = ordered[names[column]], ordered[names[row]]
        if row == column:
            axes.stairs(*np.histogram(across, 25, limits), fill=True, color=canvas.GREY)
        else:
            axes.plot(limits, limits, color=canvas.VERMILION, linewidth=0.8)
            axes.plot(across, up, ".", color=canvas.BLUE, markersize=2.5)
            axes.set_ylim(limits)
        axes.set(xlim=limits, xticks=ticks if row == len(names) - 1 else [])
        axes.set_yticks(ticks if column == 0 and row > 0 else [])
    for name, top, left, bottom in zip(names, panels[0], panels[:, 0], panels[-1], strict=True):
        top.set_title(name)
        left.set_ylabel(name)
        bottom.set_xlabel(f"Standardised T({draws['k'].iloc[0]})", size=8)
    return figure


def calibration(rates: pd.DataFrame) -> Figure:
    """At one level: a row for each check, and a panel for each kind of p-value."""
    kinds, methods = rates["pvalue"].unique(), rates["method"].unique().tolist()
    labels = {
        row.check: canvas.shortened(row.check) + " (simulated)" * row.simulated
        for row in rates.itertuples()
    }
    height = max(1.2, len(labels) * (0.12 + 0.075 * len(methods)))
    left = canvas.text_width(labels.values()) + 0.25
    figure, (panels,) = canvas.grid(1, len(kinds), (3.4, height), left=left, gap=(0.3, 0))
    for axes, kind in zip(panels, kinds, strict=True):
        _draw_intervals(axes, where(rates, pvalue=kind), list(labels), methods)
        axes.set(title=f"{kind.capitalize()} p-values", xlabel="False rejection rate", yticks=[])
    panels[0].set_yticks(range(len(labels)), list(labels.values()))
    canvas.add_legend(figure)
    return figure


def _draw_intervals(
    axes: Axes, rates: pd.DataFrame, checks: Sequence[str], methods: Sequence[str]
) -> None:
    for row in range(0, len(checks), 2):
        axes.axhspan(row - 0.5, row + 0.5, color="#f2f4f7", linewidth=0)
    alpha = rates["alpha"].iloc[0]
    axes.axvline(alpha, color=canvas.GREY, linestyle=":")
    for index, method in enumerate(methods):
        if len(rows := where(rates, method=method)):
            at = rows["check"].map(checks.index) + 0.8 * ((index + 0.5) / len(methods) - 0.5)
            look = power.point_look(method, methods)
            axes.hlines(at, rows["ci_low"], rows["ci_high"], color=look["color"], linewidth=1)
            axes.plot(rows["rate"], at, label=wording.method_name(method), **look)
    # A square-root scale keeps small excesses visible beside a test that always rejects.
    axes.set_xscale("function", functions=(lambda x: np.sqrt(np.maximum(x, 0)), np.square))
    largest = min(1, max(3 * alpha, 1.05 * rates["ci_high"].max()))
    ticks = [alpha]
    for tick in (0.02, 0.05, 0.1, 0.2, 0.5, 1):
        if tick <= largest and np.sqrt(tick) - np.sqrt(ticks[-1]) > 0.13 * np.sqrt(largest):
            ticks.append(tick)
    axes.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
    axes.set(xlim=(0, largest), ylim=(len(checks) - 0.5, -0.5))
