"""Sample sheets: which layout a file has, and the table that it gives."""

from pathlib import Path

from ract_lib.config.inputs import SampleSource
from ract_lib.readers.layout import read_table
from ract_lib.readers.sheets import id_column, plain_sheet
from ract_lib.readers.text import require_file
from ract_lib.records import SampleSheet


def sample_files(source: SampleSource) -> list[Path]:
    """Return every file that `read_samples` would read."""
    return [require_file(source.path)]


def read_samples(source: SampleSource) -> SampleSheet:
    """Read a sample sheet. `table.attrs["lines"]` maps each id to its line in the file."""
    table = read_table(source.path, source, pad=True)
    sheet = plain_sheet(table, id_column(table, source.id_column))
    return SampleSheet(sheet, (source.path,), table.notices)
