"""The Parquet files in which inputs and prepared cohorts pass between jobs.

Each has one column, `value`: its matrices, flattened end to end. Labels and shapes are metadata.
A column per gene would make 60,000 columns, which Parquet handles slowly.
"""

from collections.abc import Iterable, Sequence
from dataclasses import asdict, replace
from itertools import groupby, islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from pydantic import TypeAdapter

from ract_lib.cohorts.inputs import Inputs
from ract_lib.cohorts.prepared import Group, InputFile, Outline, PreparedCohort, Unadjusted
from ract_lib.errors import InputError
from ract_lib.records import Dropped, FeatureTable, Notice, SampleSheet
from ract_lib.storage import read_metadata, write_parquet


def save_inputs(inputs: Inputs, path: Path, **metadata: Any) -> None:
    table, sheet = inputs.features, inputs.sheet
    stored = {
        "sample_ids": table.values.index.tolist(),
        "features": table.values.columns.tolist(),
        "format": table.format,
        "annotation": _pack_table(table.annotation),
        "samples": _pack_table(table.samples),
        "dropped": _pack_dropped(table.dropped),
        **_pack_origin(table),
        "sheet": sheet and {"table": _pack_table(sheet.table), **_pack_origin(sheet)},
        "checksums": [asdict(file) for file in inputs.files],
    }
    _write([table.values.to_numpy()], path, {"inputs": stored, **metadata})


def load_inputs(path: Path) -> Inputs:
    stored, layouts = _metadata(path, "inputs")
    (values,) = _read(path, layouts)
    table = FeatureTable(
        pd.DataFrame(values, stored["sample_ids"], stored["features"], copy=False),
        stored["format"],
        _unpack_table(stored["annotation"]),
        _unpack_table(stored["samples"]),
        dropped=_unpack_dropped(stored["dropped"]),
        **_unpack_origin(stored),
    )
    sheet = stored["sheet"]
    return Inputs(
        table,
        sheet and SampleSheet(_unpack_table(sheet["table"]), **_unpack_origin(sheet)),
        tuple(InputFile(**file) for file in stored["checksums"]),
    )


def save_prepared(cohort: PreparedCohort, path: Path, **metadata: Any) -> None:
    outline, groups = cohort.outline, cohort.groups.values()
    stored = {
        "outline": asdict(replace(outline, dropped=()))
        | {"dropped": _pack_dropped(outline.dropped)},
        "groups": [[group.name, group.sample_ids, group.design_columns] for group in groups],
        "designs": {
            group.name: {key: getattr(group, key) for key in ("subjects", "strata", "variable")}
            for group in groups
        },
    }
    matrices = [
        matrix for group in groups for matrix in (group.adjusted, group.residuals, group.design)
    ]
    matrices += cohort.unadjusted or ()
    if cohort.background_values:
        matrices.append(cohort.background_values())
    _write(matrices, path, {"prepared": stored, **metadata})


def load_prepared(path: Path) -> PreparedCohort:
    stored, layouts = _metadata(path, "prepared")
    outline, groups = _unpack_outline(stored["outline"]), {}
    at_once = layouts[:-1] if outline.background else layouts
    matrices = iter(_read(path, at_once))
    for name, ids, columns in stored["groups"]:
        design = {key: tuple(held) for key, held in stored.get("designs", {}).get(name, {}).items()}
        adjusted, residuals, covariates = islice(matrices, 3)
        groups[name] = Group(
            name, tuple(ids), adjusted, residuals, covariates, tuple(columns), **design
        )

    def background_values() -> np.ndarray:
        return _read(path, layouts[-1:], _cells(at_once), np.float32)[0]

    unadjusted = Unadjusted(*matrices) if outline.batching else None
    background = background_values if outline.background else None
    return PreparedCohort(outline, groups, background, unadjusted)


def load_outline(path: Path) -> Outline:
    return _unpack_outline(_metadata(path, "prepared")[0]["outline"])


def _write(matrices: Sequence[np.ndarray], path: Path, metadata: dict[str, Any]) -> None:
    # Each matrix keeps its memory order, so that flattening it copies nothing.
    layouts = [(each.shape, "F" if np.isfortran(each) else "C") for each in matrices]
    kind = matrices[0].dtype
    column = pa.chunked_array([each.ravel(order="A").astype(kind, copy=False) for each in matrices])
    write_parquet(pa.table({"value": column}), path, metadata | {"layouts": layouts})


def _metadata(path: Path, key: str) -> tuple[dict[str, Any], list[Any]]:
    metadata = read_metadata(path)
    if key not in metadata:
        raise InputError(f"is not a cohort's {key} file; delete it and run again", path)
    return metadata[key], metadata["layouts"]


def _cells(layouts: list[Any]) -> int:
    return sum(rows * columns for (rows, columns), _ in layouts)


def _read(path: Path, layouts: list[Any], skip: int = 0, kind: Any = None) -> list[np.ndarray]:
    """The matrices that follow the first `skip` values."""
    with pq.ParquetFile(path) as file:
        flat = np.empty(_cells(layouts), kind or file.schema_arrow.types[0].to_pandas_dtype())
        stop = -skip
        for index in range(file.num_row_groups):
            start, stop = stop, stop + file.metadata.row_group(index).num_rows
            if stop > 0 and start < len(flat):
                piece = file.read_row_group(index, use_threads=False).column(0).to_numpy()
                flat[max(start, 0) : stop] = piece[max(-start, 0) : len(flat) - start]
    ends = np.cumsum([rows * columns for (rows, columns), _ in layouts])
    pieces = zip(np.split(flat, ends[:-1]), layouts, strict=True)
    return [piece.reshape(shape, order=order) for piece, (shape, order) in pieces]


def _pack_table(table: pd.DataFrame | None) -> dict[str, Any] | None:
    if table is None:
        return None
    return {
        "index": table.index.tolist(),
        "index_name": table.index.name,
        "columns": {
            name: cells.astype(object).where(cells.notna(), None).tolist()
            for name, cells in table.items()
        },
        "lines": {name: int(line) for name, line in table.attrs.get("lines", {}).items()},
    }


def _unpack_table(stored: dict[str, Any] | None) -> Any:
    if stored is None:
        return None
    index = pd.Index(stored["index"], name=stored["index_name"])
    table = pd.DataFrame(stored["columns"], index, dtype=object)
    table.attrs["lines"] = stored["lines"]
    return table


def _pack_origin(read: FeatureTable | SampleSheet) -> dict[str, Any]:
    return {"files": list(map(str, read.files)), "notices": list(map(asdict, read.notices))}


def _unpack_origin(stored: dict[str, Any]) -> dict[str, Any]:
    notices = tuple(Notice(**notice) for notice in stored["notices"])
    return {"files": tuple(map(Path, stored["files"])), "notices": notices}


def _pack_dropped(dropped: Iterable[Dropped]) -> list[Any]:
    runs = groupby(dropped, key=lambda item: (item.kind, item.reason))
    return [[kind, reason, [item.name for item in run]] for (kind, reason), run in runs]


def _unpack_dropped(runs: list[Any]) -> tuple[Dropped, ...]:
    return tuple(Dropped(kind, name, reason) for kind, reason, names in runs for name in names)


def _unpack_outline(stored: dict[str, Any]) -> Outline:
    dropped = _unpack_dropped(stored["dropped"])
    return TypeAdapter(Outline).validate_python(stored | {"dropped": dropped})
