"""The figures' common look.

Margins are set in inches, because matplotlib's own layout engines would double the drawing time.
"""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from matplotlib import font_manager
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.textpath import text_to_path
from matplotlib.ticker import MaxNLocator

# Okabe and Ito's colours, which stay distinct under colour blindness.
BLUE, VERMILION, GREEN = "#0072b2", "#d55e00", "#009e73"
PINK, ORANGE, SKY = "#cc79a7", "#e69f00", "#56b4e9"
INK, GREY, PALE = "#1f2933", "#66717e", "#ccd4dc"
DIVERGING = "RdBu_r"
SINGLE, SMALL = (3.75, 2.2), (1.95, 1.7)  # a panel's size when alone, and in a grid
TWO_GROUPS = ({"color": VERMILION, "marker": "o"}, {"color": BLUE, "marker": "^"})
LEGEND_ROOM = 0.39  # a top margin that lines a panel up with one under a legend

_COLOURS = (BLUE, ORANGE, GREEN, PINK, VERMILION, INK, SKY, GREY)
_MARKERS = "os^DvPX*<>h"
_LINES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))
_FONT = "DejaVu Sans"
_WIDER_FONTS = ("Noto Sans CJK SC", "Noto Sans CJK JP", "Arial Unicode MS", "Microsoft YaHei")
_FONT_SIZE = 9


def style() -> dict[str, Any]:
    installed = font_manager.fontManager.get_font_names()
    return {
        "font.family": [_FONT, *(font for font in _WIDER_FONTS if font in installed)],
        "font.size": _FONT_SIZE,
        "text.parse_math": False,
        "text.color": INK,
        "axes.titlesize": _FONT_SIZE + 0.5,
        "axes.titley": 1.0,  # fixed, which spares a search for overlaps
        "axes.edgecolor": GREY,
        "axes.labelcolor": INK,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "xtick.color": GREY,
        "ytick.color": GREY,
        "xtick.labelcolor": INK,
        "ytick.labelcolor": INK,
        "lines.linewidth": 1.4,
        "lines.markersize": 4,
        "legend.frameon": False,
        "legend.columnspacing": 1.2,
        "legend.handletextpad": 0.5,
        "image.interpolation": "none",
    }


def pdf_font_type(figure: Figure) -> int:
    """TrueType (42), since journals refuse Type 3; but as that, a wider font can come out blank."""
    known = font_manager.get_font(font_manager.findfont(_FONT)).get_charmap()
    words = (word for text in figure.findobj(Text) for word in text.get_text().split())
    return 42 if all(ord(letter) in known for word in words for letter in word) else 3


def series(index: int) -> dict[str, Any]:
    """A colour, with a marker and a line that tell it apart in grey too."""
    choices = {"color": _COLOURS, "marker": _MARKERS, "linestyle": _LINES}
    return {key: values[index % len(values)] for key, values in choices.items()}


def grid(
    rows: int,
    columns: int,
    panel: tuple[float, float] = SMALL,
    *,
    left: float = 0.65,
    right: float = 0.15,
    top: float = 0.3,
    bottom: float = 0.5,
    gap: tuple[float, float] = (0.5, 0.8),
) -> tuple[Figure, np.ndarray]:
    width = left + columns * panel[0] + (columns - 1) * gap[0] + right
    height = top + rows * panel[1] + (rows - 1) * gap[1] + bottom
    figure = Figure((width, height))
    figure.subplots_adjust(
        left / width,
        bottom / height,
        1 - right / width,
        1 - top / height,
        gap[0] / panel[0],
        gap[1] / panel[1],
    )
    return figure, figure.subplots(rows, columns, squeeze=False)


def single(left: float = 0.65, top: float = 0.12) -> tuple[Figure, Axes]:
    """One panel. All are equally wide, so that they pair up on the page."""
    figure, axes = grid(1, 1, (SINGLE[0] + 0.65 - left, SINGLE[1]), left=left, top=top)
    return figure, axes[0, 0]


def add_legend(figure: Figure) -> None:
    """Put one legend, of all the panels' labelled lines, above the figure."""
    entries: dict[str, Artist] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    if not entries:
        return
    widths = sorted((text_width([label]) + 0.48 for label in entries), reverse=True)
    columns = max(1, int((np.cumsum(widths) <= figure.get_figwidth()).sum()))
    rows = -(-len(entries) // columns)
    _grow(figure, above=0.08 + 0.19 * rows)
    legend = figure.legend(
        list(entries.values()), list(entries), loc="upper center", ncols=-(-len(entries) // rows)
    )
    for handle in legend.legend_handles:
        if isinstance(handle, PathCollection):  # many samples get dots too small for a key
            handle.set(sizes=[24], alpha=1)


def add_stamp(figure: Figure, label: str) -> None:
    _grow(figure, below=0.16)
    x, y = 1 - 0.1 / figure.get_figwidth(), 0.05 / figure.get_figheight()
    figure.text(x, y, label, size=7.5, weight="bold", color="#9a4400", ha="right")


def _grow(figure: Figure, above: float = 0, below: float = 0) -> None:
    old, margins = figure.get_figheight(), figure.subplotpars
    new = old + above + below
    figure.set_figheight(new)
    figure.subplots_adjust(
        bottom=(margins.bottom * old + below) / new, top=(margins.top * old + below) / new
    )


def shortened(text: str, longest: int = 30) -> str:
    """Cut from the middle, since names often differ only in how they end."""
    text = " ".join(text.split())
    tail = longest // 3
    return text if len(text) <= longest else f"{text[: longest - tail - 1]}…{text[-tail:]}"


def legend_name(group: object) -> str:
    """Matplotlib leaves out of a legend any label that starts with an underscore."""
    name = shortened(str(group), 24)
    return f" {name}" if name.startswith("_") else name


def text_width(labels: Iterable[str], size: float = _FONT_SIZE) -> float:
    """The widest label's width in inches."""
    font = font_manager.FontProperties(size=size)
    measure = text_to_path.get_text_width_height_descent
    return max((measure(label, font, False)[0] for label in labels if label), default=0) / 72


def whole_ticks(axes: Axes, values: Sequence[int] | np.ndarray) -> None:
    if len(values) <= 8 and np.diff(values).min(initial=10**9) * 12 >= np.ptp(values):
        axes.set_xticks(values)
    else:
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))


def mark_absent(axes: Axes, title: str) -> None:
    axes.set_axis_off()
    axes.set_title(title)
    axes.text(0.5, 0.5, "not run", color=GREY, ha="center", transform=axes.transAxes)
