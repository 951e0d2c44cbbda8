"""A value for each feature, drawn where the feature lies: in slices, or along tracts."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ract_lib.report.plots import canvas
from ract_lib.report.volumes import Volume

_AXIAL_SLICES = 4
_SIDES = ("PA", "LR", "LR")  # of a slice across x, y and z
_TRACT_HEIGHT = 0.16


@dataclass(frozen=True)
class Scale:
    """Of loadings; or, given `alpha`, of p-values, which are grey above it."""

    alpha: float | None = None

    def strength(self, values: np.ndarray) -> np.ndarray:
        return values if self.alpha is None else -np.log10(values)

    def limit(self, values: np.ndarray) -> float:
        return float(np.nanmax(np.abs(self.strength(values)))) or 1.0

    def draw(self, axes: Axes, values: np.ndarray, limit: float, **placing: Any) -> None:
        """`values` and `limit` are strengths."""
        if self.alpha is None:  # whose zero is grey, and so differs from what was not tested
            colours, span = colormaps["coolwarm"], Normalize(-limit, limit)
        else:
            warm = ListedColormap(colormaps["YlOrRd"](np.linspace(0.35, 1, 64)))
            colours = warm.with_extremes(under=canvas.PALE)
            least = -np.log10(self.alpha) - 1e-9
            span = Normalize(least, max(limit, least + 1))
        axes.imshow(values, colours, span, **placing)

    def add_bar(self, axes: Axes, bounds: tuple[float, ...], side: str, label: str) -> None:
        """For the image in `axes`, beside which `bounds` place it."""
        (image,), holder = axes.images, axes.inset_axes(bounds)  # type: ignore[arg-type]
        bar = axes.figure.colorbar(image, holder, location=side, label=label)
        low, high = image.get_clim()
        if self.alpha is None:
            bar.set_ticks([low, 0, high], labels=[f"\N{MINUS SIGN}{high:.2g}", "0", f"{high:.2g}"])
        else:
            bar.set_ticks([low, high], labels=[f"{self.alpha:g}", f"{10**-high:.2g}"])
        holder.tick_params(labelsize=8)


def slices(volumes: Mapping[str, Mapping[str, Volume]], scale: Scale) -> Figure:
    """A row for each label and metric: sagittal and coronal through its peak, then axial ones."""
    shown = [(label, metric) for label, metrics in volumes.items() for metric in metrics]
    figure, panels = canvas.grid(
        len(shown), 2 + _AXIAL_SLICES, (1.3, 1.3), left=0.2, right=1.1, bottom=0.1, gap=(0.1, 0.4)
    )
    for row, (label, metric) in zip(panels, shown, strict=True):
        volume = volumes[label][metric]
        values = scale.strength(volume.values)
        limit = max(scale.limit(each.values) for each in volumes[label].values())
        cuts = [(0, volume.peak[0]), (1, volume.peak[1])]
        cuts += [(2, at) for at in axial_cuts(values, volume.peak[2])]
        sizes = np.multiply(values.shape, volume.spacing)
        reach = 0.53 * sizes.max()  # the same in each panel
        for axes in row[len(cuts) :]:
            axes.set_axis_off()
        for axes, (axis, at) in zip(row, cuts, strict=False):
            width, height = np.delete(sizes, axis) / 2
            extent = (-width, width, -height, height)
            scale.draw(axes, values.take(at, axis).T, limit, origin="lower", extent=extent)
            axes.set(xlim=(-reach, reach), ylim=(-reach, reach), xticks=[], yticks=[])
            axes.spines[:].set(visible=True, color=canvas.PALE)
            if volume.is_oriented:
                axes.set_title(f"{'xyz'[axis]} = {volume.coordinate(axis, at):.4g}", size=8, pad=2)
                for x, letter in zip((0.03, 0.97), _SIDES[axis], strict=True):
                    where = {"ha": "left" if x < 0.5 else "right", "transform": axes.transAxes}
                    axes.text(x, 0.88, letter, size=8, weight="bold", **where)
        name = "\n".join(filter(None, [label, canvas.shortened(metric, 18)]))
        scale.add_bar(row[len(cuts) - 1], (1.12, 0.05, 0.08, 0.9), "right", name)
    return figure


def axial_cuts(values: np.ndarray, peak: int) -> list[int]:
    """The strongest slice of each slab, so that no height is passed over; in one, the peak's."""
    weights = np.nansum(values**2 + 1e-12, axis=(0, 1))  # where all are zero, the widest
    slabs = np.array_split(np.arange(len(weights)), min(_AXIAL_SLICES, len(weights)))
    return [peak if peak in slab else int(slab[weights[slab].argmax()]) for slab in slabs]


def profiles(panels: Sequence[tuple[str, pd.DataFrame, Scale]]) -> Figure:
    """Each table has a row for each tract, and a column for each node."""
    tracts, nodes = panels[0][1].index, panels[0][1].columns.to_numpy()
    names = [canvas.shortened(tract) for tract in tracts]
    step = np.gcd.reduce(np.diff(nodes)) or 1
    every = np.arange(nodes[0], nodes[-1] + 1, step)  # so that a dropped node leaves a gap
    height = max(0.6, _TRACT_HEIGHT * len(tracts))
    left = canvas.text_width(names, 8) + 0.2
    figure, (row,) = canvas.grid(
        1, len(panels), (1.6, height), left=left, top=0.75, right=0.25, gap=(0.25, 0)
    )
    extent = (nodes[0] - step / 2, nodes[-1] + step / 2, len(tracts) - 0.5, -0.5)
    for axes, (label, table, scale) in zip(row, panels, strict=True):
        values = table.reindex(columns=every).to_numpy(float)
        scale.draw(axes, scale.strength(values), scale.limit(values), extent=extent, aspect="auto")
        axes.hlines(np.arange(len(tracts) - 1) + 0.5, *extent[:2], "white", linewidth=1.2)
        axes.set(xlabel="Node", yticks=[])
        axes.xaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
        axes.spines["left"].set_visible(False)
        scale.add_bar(axes, (0.12, 1 + 0.1 / height, 0.76, 0.1 / height), "top", label)
    row[0].set_yticks(range(len(tracts)), names, size=8)
    row[0].tick_params(axis="y", length=0)
    return figure
