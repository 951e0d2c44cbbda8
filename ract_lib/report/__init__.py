"""Turn a run's tables into one self-contained page and its figures."""

from pathlib import Path

from ract_lib.storage import read_parquet, write_text


def write_report(out: Path) -> None:
    tests = read_parquet(out / "tables" / "tests.parquet")
    page = f'<!doctype html><meta charset="utf-8"><title>RACT</title>{tests.to_html(index=False)}'
    write_text(page, out / "report.html")
