"""What each harmoniser leaves of the batches' difference, and does to the covariates' effects."""

import pandas as pd
from matplotlib.figure import Figure

from ract_lib.report.plots import canvas


def left(tests: pd.DataFrame, tolerated: float) -> Figure:
    figure, (panels,) = canvas.grid(1, 2, (1.6, 0.3 * len(tests)), left=0.75, top=0.1, gap=(0.3, 0))
    colours = [canvas.BLUE if chosen else canvas.PALE for chosen in tests["recommended"]]
    labels = {"difference": "Difference left", "effects_shift": "Largest shift, in SE"}
    for axes, (column, label) in zip(panels, labels.items(), strict=True):
        axes.barh(tests["method"], tests[column].fillna(0), 0.65, color=colours)
        axes.set(xlabel=label, xlim=(0, None))
        axes.invert_yaxis()
        axes.tick_params(axis="y", length=0, labelleft=axes is panels[0])
        axes.locator_params(axis="x", nbins=4)
    panels[1].axvline(tolerated, color=canvas.INK, linewidth=0.8, linestyle=":")
    panels[1].set_xlim(0, max(1.2 * tolerated, panels[1].get_xlim()[1]))
    panels[1].set_visible(tests["effects_shift"].notna().any())
    return figure
