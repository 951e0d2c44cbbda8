"""Turn a run's tables into one self-contained page and its figures. Computes no statistics."""

from pathlib import Path

from ract_lib.report.run import Run


def write_report(out: Path) -> None:
    """Write `report.html` and `figures/` from the run's `tables/`."""
    from ract_lib.report.page import write_page  # matplotlib is slow to load

    write_page(Run(out), out, out / "figures")
