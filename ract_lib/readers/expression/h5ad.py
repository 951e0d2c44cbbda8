"""AnnData's h5ad files, read with h5py alone."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from ract_lib.config.inputs import FeatureSource
from ract_lib.errors import InputError
from ract_lib.readers import limits
from ract_lib.readers.columns import ANNOTATION
from ract_lib.readers.labels import labelled, require_unique
from ract_lib.readers.tabular.cells import name_key
from ract_lib.records import FeatureTable, Notice
from ract_lib.wording import listed

Node = Any  # a group or a dataset of h5py, which is optional


def read_h5ad(path: Path, source: FeatureSource) -> FeatureTable:
    try:
        import h5py
    except ImportError:
        raise InputError("needs h5py: pip install 'ract-pipeline[h5ad]'", path) from None
    try:
        with h5py.File(path, "r") as file:
            return _read(file, path, source.layer)
    except InputError:
        raise
    except (OSError, KeyError, ValueError, IndexError, TypeError) as error:
        raise InputError(
            f"is not an intact h5ad file of anndata 0.7 or later ({error})", path
        ) from None


def _read(file: Node, path: Path, layer: str | None) -> FeatureTable:
    places = {"X": "X", "raw": "raw/X"} | {
        name: f"layers/{name}" for name in file.get("layers", ())
    }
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
    features = labelled(
        values,
        ids,
        genes,
        format="h5ad",
        path=path,
        place=lambda n: f"var row {n + 1}",
        annotation={
            column: by_key[key]
            for column, spellings in ANNOTATION.items()
            for key in reversed(spellings)
            if key in by_key
        },
        genes=True,
    )
    notices = list(features.notices)
    if layer is None and len(layers) > 1:
        notices.append(Notice(f"Read X of {path.name}; `layer` can choose {listed(layers[1:])}."))
    if chosen == "X" and "uns/log1p" in file:
        notices.append(
            Notice(f"Scanpy has logged X of {path.name} already; it needs no transform.")
        )
    samples = pd.DataFrame(about_samples, pd.Index(ids), dtype=object) if about_samples else None
    return replace(features, samples=samples, notices=tuple(notices))


def _matrix(node: Node, path: Path) -> np.ndarray:
    is_dense = hasattr(node, "shape")
    rows, columns = map(int, node.shape if is_dense else node.attrs["shape"])
    limits.check_limit(rows * columns, limits.MAX_VALUES, "values", path)
    if is_dense:
        return np.asarray(node.astype("float64")[()])
    layout = {"csr_matrix": sparse.csr_array, "csc_matrix": sparse.csc_array}
    data, indices, starts = (
        _array(node[part], limits.MAX_VALUES, path) for part in ("data", "indices", "indptr")
    )
    matrix = layout[node.attrs["encoding-type"]](
        (data, indices, starts), (rows, columns), "float64"
    )
    matrix.check_format()  # a damaged index would be followed out of bounds
    return matrix.toarray()


def _array(dataset: Node, limit: int, path: Path) -> np.ndarray:
    limits.check_limit(dataset.size, limit, "entries in one array", path)
    return (dataset.asstr() if dataset.dtype.kind in "OS" else dataset)[()]


def _frame(group: Node, path: Path) -> tuple[list[str], dict[str, list[str | None]]]:
    index = [cell or "" for cell in _cells(group[group.attrs["_index"]], path)]
    names = [str(name) for name in group.attrs.get("column-order", ())]
    return index, {name: _cells(group[name], path) for name in names}


def _cells(node: Node, path: Path) -> list[str | None]:
    """Return a column of obs or var as text, whichever way anndata encoded it."""
    if not hasattr(node, "shape"):
        if "codes" in node:
            return _decoded(node["codes"], node["categories"], path)
        absent = _array(node["mask"], limits.MAX_LINES, path)
        cells = zip(_cells(node["values"], path), absent, strict=True)
        return [None if is_absent else cell for cell, is_absent in cells]
    if "categories" in node.attrs:  # anndata 0.7
        return _decoded(node, node.file[node.attrs["categories"]], path)
    return [
        None if pd.isna(cell) else str(cell).strip() or None
        for cell in _array(node, limits.MAX_LINES, path)
    ]


def _decoded(codes: Node, categories: Node, path: Path) -> list[str | None]:
    names = _cells(categories, path)
    return [names[code] if code >= 0 else None for code in _array(codes, limits.MAX_LINES, path)]
