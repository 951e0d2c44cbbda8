"""One of GDC's STAR counts files, parsed fast: a project has a thousand of them.

Two thirds of each file repeat the same gene list. So the first file is parsed in full, and later
ones are only compared with it, byte for byte, on the way to their counts.
"""

from collections import deque
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from ract_lib.errors import InputError

GENE_COLUMNS = ["gene_id", "gene_name", "gene_type"]
_HEADER_START = b"gene_id\tgene_name\tgene_type\tunstranded\t"
_CONVERSION = csv.ConvertOptions(
    include_columns=[*GENE_COLUMNS, "unstranded"],
    column_types={**dict.fromkeys(GENE_COLUMNS, pa.string()), "unstranded": pa.int64()},
    null_values=[],
)
_PARSING = csv.ParseOptions(delimiter="\t", quote_char=False)
_COUNT_WIDTH = 12  # the digits of a count and the tab after it


@dataclass(frozen=True)
class _GeneModel:
    """What the files of one release have in common."""

    heading: bytes  # the comment and the header
    prefixes: pa.Array  # each line up to its count
    prefix_lengths: np.ndarray
    is_gene: np.ndarray
    genes: pa.Table


_latest_model: deque[_GeneModel] = deque(maxlen=1)


def parse_star(content: bytes, origin: Path | str) -> tuple[pa.Table, np.ndarray]:
    """Return the genes (`GENE_COLUMNS`) and their unstranded counts, as int64.

    The `N_` totals are left out, and so are the `_PAR_Y` copies of genes on X. Successive files
    with the same genes return the very same table. Errors name `origin`.
    """
    for model in tuple(_latest_model):
        if (counts := _counts_under(model, content)) is not None:
            return model.genes, counts[model.is_gene]
    return _parse_in_full(content, origin)


def _parse_in_full(content: bytes, origin: Path | str) -> tuple[pa.Table, np.ndarray]:
    reading = csv.ReadOptions(
        skip_rows=int(content.startswith(b"#")), use_threads=False, block_size=2**23
    )
    try:
        table = csv.read_csv(pa.py_buffer(content), reading, _PARSING, _CONVERSION).combine_chunks()
    except (pa.ArrowInvalid, pa.ArrowKeyError) as error:
        raise InputError(f"is not an intact STAR counts file ({error})", origin) from None
    ids = table["gene_id"]
    is_gene = pc.invert(pc.or_(pc.starts_with(ids, "N_"), pc.ends_with(ids, "_PAR_Y"))).to_numpy()
    if not is_gene.any():
        raise InputError("lists no genes", origin)
    genes = table.select(GENE_COLUMNS).filter(is_gene)
    if (header_at := content.find(_HEADER_START, 0, 200)) >= 0:
        joined = pc.binary_join_element_wise(*table.select(GENE_COLUMNS).columns, "", "\t")
        prefixes = joined.chunk(0).cast(pa.binary())
        heading = content[: content.find(b"\n", header_at) + 1]
        lengths = pc.binary_length(prefixes).to_numpy()
        _latest_model.append(_GeneModel(heading, prefixes, lengths, is_gene, genes))
    return genes, table["unstranded"].to_numpy()[is_gene]


def _counts_under(model: _GeneModel, content: bytes) -> np.ndarray | None:
    """Return the count on every line, or None unless the file has exactly the model's lines."""
    if not (content.startswith(model.heading) and content.endswith(b"\n")) or len(content) >= 2**31:
        return None
    characters = np.frombuffer(content, np.uint8)
    line_ends = np.flatnonzero(characters == ord("\n"))[model.heading.count(b"\n") - 1 :]
    if len(line_ends) != len(model.prefixes) + 1:
        return None
    starts = line_ends[:-1] + 1
    count_starts = starts + model.prefix_lengths
    if count_starts.max() + _COUNT_WIDTH > len(content):
        return None
    windows = np.ndarray(len(content) - _COUNT_WIDTH + 1, f"V{_COUNT_WIDTH}", content, strides=(1,))
    tabs = windows[count_starts].view(np.uint8).reshape(-1, _COUNT_WIDTH) == ord("\t")
    count_ends = count_starts + tabs.argmax(axis=1)
    if (count_ends >= line_ends[1:]).any():
        return None
    # Each line is now three pieces: its prefix, its count and the rest.
    offsets = np.stack([starts, count_starts, count_ends], axis=1, dtype=np.int32).ravel()
    pieces = pa.Array.from_buffers(
        pa.binary(), len(offsets) - 1, [None, pa.py_buffer(offsets), pa.py_buffer(content)]
    )
    if not pieces.take(np.arange(0, len(offsets), 3)).equals(model.prefixes):
        return None
    try:
        return pieces.take(np.arange(1, len(offsets), 3)).cast(pa.int64()).to_numpy()
    except pa.ArrowInvalid:
        return None
