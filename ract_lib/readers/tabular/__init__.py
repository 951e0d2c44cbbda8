"""Delimited text, workbooks, Parquet, Stata and R files, all as one `Table`."""

from ract_lib.readers.tabular.cells import is_number, name_key
from ract_lib.readers.tabular.layout import read_table
from ract_lib.readers.tabular.table import Table
from ract_lib.readers.tabular.text import require_file

__all__ = ["Table", "is_number", "name_key", "read_table", "require_file"]
