"""The paper's two figures of power by subsampling, with a column for each cohort."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ract_lib.report import wording
from ract_lib.report.plots import canvas, power
from ract_lib.report.run import CohortRun

_FIGURE_5_SIZES = {"tcga": 40, "spins_fa": 30, "spins_md": 15}
_WEB_FIGURE_5_SIZE = 20
_ALONE = {"ract": "Ky-Fan(k) alone", "hc": "One superdiagonal"}


def by_k_and_size(cohorts: Mapping[str, CohortRun]) -> Figure:
    figure, panels = _columns(cohorts)
    for (top, bottom), (title, cohort) in zip(panels.T, cohorts.items(), strict=True):
        _draw_components(top, title, cohort, "ract", _FIGURE_5_SIZES[cohort.name])
        rates = cohort.at_main_cutoff(cohort.rows("power", hypothesis="alternative"))
        power.draw_by_size(bottom, rates, cohort.alpha)
        bottom.set_title(title)
    canvas.add_legend(figure)
    return figure


def hc_and_ract(cohorts: Mapping[str, CohortRun]) -> Figure:
    figure, panels = _columns(cohorts)
    for column, (title, cohort) in zip(panels.T, cohorts.items(), strict=True):
        for axes, method in zip(column, ("hc", "ract"), strict=True):
            _draw_components(axes, title, cohort, method, _WEB_FIGURE_5_SIZE)
    canvas.add_legend(figure)
    return figure


def _columns(cohorts: Mapping[str, CohortRun]) -> tuple[Figure, np.ndarray]:
    figure, panels = canvas.grid(2, len(cohorts), (2.6 if len(cohorts) > 2 else 3.75, 2))
    for axes in panels[:, 0]:
        axes.set_ylabel("Power")
    return figure, panels


def _draw_components(axes: Axes, title: str, cohort: CohortRun, method: str, size: int) -> None:
    wanted = {"method": method, "size": size, "hypothesis": "alternative"}
    single, title = cohort.rows("power_by_component", **wanted), f"{title}, n = {size}"
    if single.empty:
        canvas.mark_absent(axes, title)
        return
    whole = cohort.at_main_cutoff(cohort.rows("power", **wanted))
    look = {"color": canvas.INK, "marker": "." if method == "ract" else "x"}
    power.curve(axes, single, "component", _ALONE[method], look)
    colour = power.method_look(method, [])["color"]
    axes.axhline(whole["power"].iloc[0], color=colour, label=wording.method_name(method))
    power.component_axis(axes, single)
    power.power_axis(axes, cohort.alpha)
    axes.set_title(title)
