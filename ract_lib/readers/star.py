"""One of GDC's STAR counts files, parsed fast: a project has a thousand of them."""

from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from ract_lib.errors import InputError
from ract_lib.readers.text import read_bytes

GENE_COLUMNS = ["gene_id", "gene_name", "gene_type"]
_CONVERSION = csv.ConvertOptions(
    include_columns=[*GENE_COLUMNS, "unstranded"],
    column_types={**dict.fromkeys(GENE_COLUMNS, pa.string()), "unstranded": pa.int64()},
    null_values=[],
)
_PARSING = csv.ParseOptions(delimiter="\t", quote_char=False)


def read_star(path: Path) -> tuple[pa.Table, np.ndarray]:
    """Return the genes (`GENE_COLUMNS`) and their unstranded counts, as int64.

    The `N_` totals are left out, and so are the `_PAR_Y` copies of genes on X.
    """
    content = read_bytes(path)
    reading = csv.ReadOptions(
        skip_rows=int(content.startswith(b"#")), use_threads=False, block_size=2**23
    )
    try:
        table = csv.read_csv(pa.py_buffer(content), reading, _PARSING, _CONVERSION)
    except (pa.ArrowInvalid, pa.ArrowKeyError) as error:
        raise InputError(f"is not an intact STAR counts file ({error})", path) from None
    ids = table["gene_id"]
    table = table.filter(pc.invert(pc.or_(pc.starts_with(ids, "N_"), pc.ends_with(ids, "_PAR_Y"))))
    if not table.num_rows:
        raise InputError("lists no genes", path)
    return table.select(GENE_COLUMNS), table["unstranded"].to_numpy()
