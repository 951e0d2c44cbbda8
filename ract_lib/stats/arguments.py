"""Turn the library's arrays and DataFrames into checked float64 matrices."""

from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from numbers import Integral, Real
from typing import Any

import numpy as np

from ract_lib.errors import InputError


@dataclass(frozen=True)
class Table:
    name: str  # the argument, for messages
    values: np.ndarray
    columns: list[Hashable] | None
    index: list[Any]  # empty for an array
    has_range_index: bool  # pandas' default, which numbers the rows and need not name them

    def column_label(self, position: int) -> str:
        return repr(self.columns[position] if self.columns else int(position))


def read_groups(x1: Any, x2: Any) -> tuple[Table, Table]:
    """Both groups with their columns in x1's order."""
    first, second = _read(x1, "x1"), _read(x2, "x2")
    if first.columns and second.columns and first.columns != second.columns:
        order = _positions(first.columns, second.columns, "columns", "x1", "x2")
        second = replace(second, values=second.values[:, order], columns=first.columns)
    if first.values.shape[1] != second.values.shape[1]:
        raise InputError(
            f"x1 has {first.values.shape[1]} columns and x2 has {second.values.shape[1]}; "
            "samples go in rows, and both groups need the same features"
        )
    if first.values.shape[1] == 0:
        raise InputError("x1 and x2 have no columns")
    return first, second


def read_covariates(covariates: Any, groups: Sequence[Table]) -> tuple[list[Any], list[str]]:
    """Each group's covariates (or None) in the order of its rows, and warnings about that order."""
    if covariates is None:
        return [None, None], []
    if not isinstance(covariates, tuple | list) or len(covariates) != 2:
        raise InputError("covariates must be a pair (c1, c2), one table for each group")
    designs: list[Any] = [None, None]
    warnings: list[str] = []
    for at, (given, group) in enumerate(zip(covariates, groups, strict=True)):
        if given is not None:
            designs[at], found = _aligned(_read(given, f"covariates[{at}]", vector=True), group)
            warnings += found
    return designs, warnings


def read_ks(k: Any) -> tuple[Any, ...] | None:
    if k is None:
        return None
    return tuple(k) if isinstance(k, Iterable) and not isinstance(k, str) else (k,)


def read_blocks(blocks: Any, table: Table) -> dict[str, list[int]]:
    """Each block's column positions, from column names or positions."""
    if blocks is None:
        return {}
    if not isinstance(blocks, Mapping):
        raise InputError("blocks must map each block's name to a list of its features")
    p = table.values.shape[1]
    by_label = {label: position for position, label in enumerate(table.columns or [])}
    positions: dict[str, list[int]] = {}
    for name, features in blocks.items():
        if isinstance(features, str) or not isinstance(features, Iterable):
            raise InputError(f"blocks[{name!r}] must be a list of features, not {features!r}")
        found = set()
        for feature in features:
            if feature in by_label:
                found.add(by_label[feature])
            elif isinstance(feature, Integral) and 0 <= int(feature) < p:
                found.add(int(feature))
            else:
                raise InputError(f"blocks[{name!r}] names {feature!r}, which is no column of x1")
        if not found:
            raise InputError(f"blocks[{name!r}] is empty")
        positions[str(name)] = sorted(found)
    return positions


def _read(given: Any, name: str, vector: bool = False) -> Table:
    columns = list(given.columns) if hasattr(given, "columns") else None
    index = given.index if hasattr(given, "iloc") else ()
    values = _as_floats(given, name, columns)
    if vector and values.ndim == 1:
        values = values[:, None]
    if values.ndim != 2:
        raise InputError(
            f"{name} must be two-dimensional, samples by features, but has shape {values.shape}"
        )
    table = Table(name, values, columns, list(index), type(index).__name__ == "RangeIndex")
    if not np.isfinite(values).all():
        row, column = np.argwhere(~np.isfinite(values))[0]
        found = "NaN" if np.isnan(values[row, column]) else "infinity"
        raise InputError(
            f"{name} has {found} in row {table.index[row] if table.index else int(row)!r}, column "
            f"{table.column_label(column)}; every value must be finite, so drop or impute it first"
        )
    return table


def _as_floats(given: Any, name: str, columns: list[Hashable] | None) -> np.ndarray:
    try:
        if np.iscomplexobj(given):
            raise TypeError("it holds complex numbers")
        if hasattr(given, "iloc"):
            return given.to_numpy(dtype=float, na_value=np.nan)
        if isinstance(given, np.ma.MaskedArray):
            return np.ma.filled(given.astype(float), np.nan)
        return np.asarray(given, dtype=float)
    except (TypeError, ValueError) as error:
        text = [label for label in columns or [] if given[label].to_numpy().dtype.kind == "O"]
        cause = f"column {text[0]!r} is not (code factors as 0/1 columns)" if text else error
        raise InputError(f"{name} must be numeric, but {cause}") from None


def _aligned(covariates: Table, group: Table) -> tuple[np.ndarray, list[str]]:
    if len(covariates.values) != len(group.values):
        raise InputError(
            f"{covariates.name} has {len(covariates.values)} rows, "
            f"but {group.name} has {len(group.values)}"
        )
    if not (group.index and covariates.index) or group.index == covariates.index:
        return covariates.values, []
    x, c = group.name, covariates.name
    matched = f"The rows of {x} and {c} are labelled in different orders, and were matched by"
    if not (group.has_range_index or covariates.has_range_index):
        order = _positions(group.index, covariates.index, "rows", x, c)
        warning = f"{matched} label. To match them by position, pass {c}.to_numpy()."
        return covariates.values[order], [warning]
    if _is_same_order(group.index, covariates.index):
        return covariates.values, []
    by_label = f"pass {c}.loc[{x}.index]"
    if not set(group.index) <= set(covariates.index):
        by_label = "give both the same labels, or undo the reordering with sort_index()"
    return covariates.values, [
        f"{matched} position, because one has a RangeIndex. To match them by label, {by_label}. "
        f"If the positions are right, pass {c}.to_numpy()."
    ]


def _is_same_order(first: list[Any], second: list[Any]) -> bool:
    """Whether row numbers show no reordering of one table against the other. Names show none."""
    if not all(isinstance(label, Real) for label in first + second):
        return True
    orders = []
    for labels in (first, second):
        # Stacked tables each count from 0, although no row has moved.
        is_stacked = all(label in (0, last + 1) for last, label in pairwise([-1, *labels]))
        orders.append(np.argsort(range(len(labels)) if is_stacked else labels, kind="stable"))
    return np.array_equal(orders[0], orders[1])


def _positions(
    wanted: list[Hashable], offered: list[Hashable], axis: str, name: str, other: str
) -> list[int]:
    """Where each of the `wanted` labels is among the `offered`, which must be the same labels."""
    for labels, rest, owner in ((wanted, set(offered), name), (offered, set(wanted), other)):
        if repeated := [label for label, count in Counter(labels).items() if count > 1]:
            raise InputError(f"{owner} has several {axis} named {repeated[0]!r}")
        if alone := [label for label in labels if label not in rest]:
            shown = ", ".join(map(repr, alone[:5])) + (", ..." if len(alone) > 5 else "")
            raise InputError(f"the {axis} of {name} and {other} differ: only {owner} has {shown}")
    position = {label: at for at, label in enumerate(offered)}
    return [position[label] for label in wanted]
