"""Turn a run's tables into one self-contained page and its figures. Computes no statistics."""

from ract_lib.report.page import write_report

__all__ = ["write_report"]
