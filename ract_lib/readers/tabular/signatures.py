"""Files known by their first bytes: binary tables, and kinds that are named but not read."""

import pkgutil
import re
from collections.abc import Callable, Sequence
from pathlib import Path

from ract_lib.config.inputs import TableOptions
from ract_lib.errors import InputError
from ract_lib.readers.tabular.cells import name_key
from ract_lib.readers.tabular.table import Table
from ract_lib.readers.tabular.text import decompressor, explained, leading_bytes

MATRIX_MARKET = (
    "is a MatrixMarket file, which is not read; bring an h5ad file or a plain table of genes by "
    "samples (for single cells, each sample's sums)"
)
# Each is imported when it is needed.
_READERS = {
    rb"PAR1\x15": "parquet:read_parquet_table",
    rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01": "stata:read_stata_table",
    rb"(RD[XAB][23]\r?\n)?(X\n\0\0\0[\2\3]|B\n[\2\3]\0\0\0|A\r?\n[23]\r?\n\d{6}\r?\n)": (
        "r_data:read_r_table"
    ),
}
_NOT_READ = {
    rb"(?i)(\xef\xbb\xbf)?\s*%%?MatrixMarket": MATRIX_MARKET,
    rb"\^(DATABASE|SERIES|DATASET) = ": "is a GEO SOFT file; bring the series matrix instead",
    rb"\$FL[23]@": "is an SPSS file; save it as CSV or as a Stata file",
    rb"\0{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}": "is a SAS file; export it as CSV",
    rb"MATLAB \d\.\d MAT-file": "is a MATLAB file; write the table as CSV, with writetable",
    rb"\x28\xb5\x2f\xfd": "is compressed with Zstandard; decompress it first",
}
# Columns of MaxQuant's own bookkeeping, which a table made from its output does not keep.
_MAXQUANT_COLUMNS = frozenset(
    {"peptidecountsall", "razoruniquepeptides", "onlyidentifiedbysite", "potentialcontaminant"}
    | {"leadingrazorprotein", "evidenceids", "msmsids", "proteingroupids", "majorityproteinids"}
)


def binary_reader(path: Path) -> Callable[[Path, TableOptions], Table] | None:
    """Return the reader of a binary table. A file of a kind that is not read is an error."""
    opener = decompressor(leading_bytes(path)) or open
    with explained(path), opener(path, "rb") as file:
        start = file.read(32)
    for mark, cause in _NOT_READ.items():
        if re.match(mark, start):
            raise InputError(cause, path)
    reader = next((place for mark, place in _READERS.items() if re.match(mark, start)), None)
    return pkgutil.resolve_name(f"{__package__}.{reader}") if reader else None


def refuse_maxquant(header: Sequence[str], path: Path) -> None:
    if len(_MAXQUANT_COLUMNS.intersection(map(name_key, header[:5000]))) > 1:
        raise InputError(
            "is a MaxQuant table, which is not read; bring a plain table of its `LFQ intensity` "
            "columns with one column of names, without contaminants and reverse hits, and with "
            "NA for its zeros",
            path,
        )
