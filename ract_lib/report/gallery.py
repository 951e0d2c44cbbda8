"""Draw a page's pictures and keep them under `figures/`."""

import os
import sys
import warnings
from base64 import b64encode
from collections.abc import Callable, Sequence
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from multiprocessing import get_context, parent_process
from pathlib import Path
from threading import Thread

import matplotlib.style
from fontTools import subset

from ract_lib.errors import InputError
from ract_lib.report.blocks import Picture
from ract_lib.report.listing import FORMATS, LISTING, remove_drawn
from ract_lib.report.names import Names
from ract_lib.report.plots import canvas
from ract_lib.storage import atomic_path, write_text

_DPI = 160
# A PDF places each glyph itself, and cutting these tables down took longer than all the drawing.
getattr(subset.Options, "_drop_tables_default", []).extend(["GDEF", "GPOS", "GSUB", "MATH", "kern"])


@dataclass(frozen=True)
class Drawing:
    stem: str
    png: str  # base64
    inches: tuple[float, float]


_tasks: list[Callable[[], Drawing]] = []  # filled only in a worker


def draw_all(
    pictures: Sequence[Picture], folder: Path, quick: bool, processes: int = 1
) -> dict[int, Drawing]:
    """Return each drawing by the `id` of its picture."""
    names = Names()
    stems = [names.new(picture.name) for picture in pictures]
    remove_drawn(folder)
    write_text("".join(f"{stem}\n" for stem in stems), folder / LISTING)
    with matplotlib.style.context(["default", canvas.style()]), warnings.catch_warnings():
        # A name in a script that no installed font has is still right in the page's text.
        warnings.filterwarnings("ignore", r"Glyph \d+|Matplotlib currently does not support")
        tasks = [
            partial(_draw, picture, folder / stem, quick)
            for picture, stem in zip(pictures, stems, strict=True)
        ]
        return dict(zip(map(id, pictures), _shared_out(tasks, processes), strict=True))


def _shared_out(tasks: Sequence[Callable[[], Drawing]], processes: int) -> list[Drawing]:
    """A picture cannot be pickled, so the workers are forked, which only Linux does safely."""
    if min(processes, len(tasks)) < 2 or sys.platform != "linux":
        return [task() for task in tasks]
    with ProcessPoolExecutor(processes, get_context("fork"), _start_worker, (tasks,)) as pool:
        try:
            return list(pool.map(_do_task, range(len(tasks))))
        except BrokenExecutor:
            raise InputError("drawing a figure was killed; --cores 1 needs less memory") from None


def _start_worker(tasks: Sequence[Callable[[], Drawing]]) -> None:
    _tasks.extend(tasks)
    Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    """If that is killed, a worker would wait for its next task for ever, and hold up the run."""
    if parent := parent_process():
        parent.join()
        os._exit(1)


def _do_task(number: int) -> Drawing:
    return _tasks[number]()


def _draw(picture: Picture, path: Path, quick: bool) -> Drawing:
    figure = picture.draw()
    if labels := ["Simulated data"] * picture.simulated + ["Quick run"] * quick:
        canvas.add_stamp(figure, " · ".join(labels))
    matplotlib.rcParams["pdf.fonttype"] = canvas.pdf_font_type(figure)  # until the style ends
    for extension, metadata in FORMATS.items():
        with atomic_path(path.with_suffix(f".{extension}")) as scratch:
            figure.savefig(scratch, format=extension, dpi=_DPI, metadata=metadata)
    inches = figure.get_figwidth(), figure.get_figheight()
    return Drawing(path.name, b64encode(path.with_suffix(".png").read_bytes()).decode(), inches)
