"""AnnData's h5ad files."""

import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ract_lib.errors import InputError
from ract_lib.readers import limits
from ract_lib.readers.columns import ANNOTATION
from ract_lib.readers.formats import Evidence, Format, Request
from ract_lib.readers.labels import labelled, require_unique, with_notices
from ract_lib.readers.tabular import name_key
from ract_lib.readers.tabular.text import leading_bytes
from ract_lib.records import FeatureTable, Notice
from ract_lib.wording import listed

Node = Any  # a group or a dataset of h5py, which is optional


def _is_hdf5(request: Request) -> bool:
    return request.path.is_file() and leading_bytes(request.path).startswith(b"\x89HDF")


def _read_h5ad(request: Request) -> FeatureTable:
    path = request.path
    try:
        import anndata
        import h5py
    except ImportError:
        raise InputError("needs anndata: pip install 'ract-pipeline[h5ad]'", path) from None
    try:
        with h5py.File(path, "r") as file, warnings.catch_warnings():
            warnings.simplefilter("ignore", anndata.OldFormatWarning)
            return _read(file, path, request.source.layer)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # anndata's own errors have no narrower base
        raise InputError(
            f"is not an intact h5ad file of anndata 0.7 or later ({error})", path
        ) from None


def _read(file: Node, path: Path, layer: str | None) -> FeatureTable:
    places = {"X": "X", "raw": "raw/X"} | {key: f"layers/{key}" for key in file.get("layers", ())}
    layers = [name for name, place in places.items() if place in file]
    chosen = layer or "X"
    if chosen not in layers:
        raise InputError(f"has no '{chosen}'; set `layer` to one of {listed(layers)}", path)
    values = _matrix(file[places[chosen]], path)
    ids, about_samples = _frame(file["obs"], path)
    genes, about_genes = _frame(file["raw/var" if places[chosen] == "raw/X" else "var"], path)
    if values.shape != (len(ids), len(genes)):
        raise InputError(f"'{chosen}' is not of the size of obs by var", path)
    require_unique(ids, "sample id", path, lambda n: f"obs row {n + 1}")
    if np.isinf(values).any():
        row, column = np.argwhere(np.isinf(values))[0]
        raise InputError("is not a finite number", path, f"'{ids[row]}', gene '{genes[column]}'")
    by_key = {name_key(name): cells for name, cells in about_genes.items()}
    found = ((column, key) for column, keys in ANNOTATION.items() for key in reversed(keys))
    annotation = {column: by_key[key] for column, key in found if key in by_key}
    features = labelled(values, ids, genes, path, lambda n: f"var row {n + 1}", annotation, True)
    remarks = []
    if layer is None and len(layers) > 1:
        remarks.append(f"Read X of {path.name}; `layer` can choose {listed(layers[1:])}.")
    if chosen == "X" and "uns/log1p" in file:
        remarks.append(f"Scanpy has logged X of {path.name} already; it needs no transform.")
    samples = pd.DataFrame(about_samples, pd.Index(ids), dtype=object) if about_samples else None
    return with_notices(replace(features, samples=samples), *map(Notice, remarks))


def _matrix(node: Node, path: Path) -> np.ndarray:
    from anndata.io import sparse_dataset

    is_dense = hasattr(node, "shape")
    rows, columns = map(int, node.shape if is_dense else node.attrs["shape"])
    limits.check_limit(rows * columns, limits.MAX_VALUES, "values", path)
    _check_arrays(node, limits.MAX_VALUES, path)
    if is_dense:
        return np.asarray(node.astype("float64")[()])
    matrix = sparse_dataset(node).to_memory()
    matrix.check_format()  # a damaged index would be followed out of bounds
    return matrix.astype("float64").toarray()


def _frame(group: Node, path: Path) -> tuple[list[str], dict[str, list[str | None]]]:
    """Return the index and the columns of obs or var, as text."""
    from anndata.io import read_elem

    _check_arrays(group, limits.MAX_LINES, path)
    frame = read_elem(group)
    if isinstance(frame, dict):  # written by hand, without anndata's marks of encoding
        columns = {
            name: pd.Categorical.from_codes(**cells) if isinstance(cells, dict) else cells
            for name, cells in frame.items()
        }
        frame = pd.DataFrame(columns).set_index(group.attrs["_index"])
    index = [cell or "" for cell in _spelt(frame.index)]
    return index, {str(name): _spelt(cells) for name, cells in frame.items()}


def _spelt(cells: pd.Series | pd.Index) -> list[str | None]:
    return [None if pd.isna(cell) else str(cell).strip() or None for cell in cells.array]


def _check_arrays(node: Node, limit: int, path: Path) -> None:
    """Refuse, unread, what is too large or lies in a file that no checksum would cover."""
    is_array = hasattr(node, "shape")
    if node.file.filename != str(path) or (is_array and (node.external or node.is_virtual)):
        raise InputError("keeps its data in another file; save it again as one", path, node.name)
    if is_array:
        limits.check_limit(node.size, limit, "entries in one array", path)
    for name in () if is_array else node:
        _check_arrays(node[name], limit, path)


H5AD = Format(Evidence.SIGNATURE, is_path=_is_hdf5, read_path=_read_h5ad)
