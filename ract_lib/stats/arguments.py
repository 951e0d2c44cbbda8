"""Turn the library's arrays and DataFrames into checked float64 matrices."""

from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from numbers import Integral, Real
from typing import Any

import numpy as np

from ract_lib.errors import InputError
from ract_lib.stats.design import Design


@dataclass(frozen=True)
class Table:
    name: str  # the argument, for messages
    values: np.ndarray
    columns: list[Hashable] | None
    index: list[Any]  # empty for an array
    has_range_index: bool  # pandas' default, which numbers the rows and need not name them

    def row_label(self, position: int) -> Any:
        return self.index[position] if self.index else int(position)

    def column_label(self, position: int) -> str:
        return repr(self.columns[position] if self.columns else int(position))


def read_groups(given: Mapping[str, Any]) -> list[Table]:
    """The groups, by their arguments' names, with their columns in the first one's order."""
    first, *others = (_read(each, name) for name, each in given.items())
    for at, other in enumerate(others):
        if first.columns and other.columns and first.columns != other.columns:
            order = _positions(first.columns, other.columns, "columns", first.name, other.name)
            others[at] = replace(other, values=other.values[:, order], columns=first.columns)
        if first.values.shape[1] != other.values.shape[1]:
            raise InputError(
                f"{first.name} has {first.values.shape[1]} columns and {other.name} has "
                f"{other.values.shape[1]}; samples go in rows, and both groups need the same "
                "features"
            )
    if first.values.shape[1] == 0:
        raise InputError(f"{' and '.join(given)} {'have' if others else 'has'} no columns")
    return [first, *others]


class DesignReader:
    """Reads what is given for each group's rows, and collects warnings about their order."""

    def __init__(self, groups: Sequence[Table], keys: Sequence[Hashable] | None = None):
        self._groups, self._keys = groups, keys
        self.warnings: list[str] = []

    def design(self, covariates: Any, subjects: Any, strata: Any, variable: Any = None) -> Design:
        numbers = [
            np.empty((len(group.values), 0)) if given is None else self._numbers(given, name, group)
            for given, name, group in self._by_group(covariates, "covariates")
        ]
        if variable is not None:
            variable = self._numbers(variable, "variable", self._groups[0])
            if variable.shape[1] != 1:
                raise InputError(f"variable must be one column, not {variable.shape[1]}")
        return Design.of_groups(
            [group.name for group in self._groups],
            numbers,
            subjects=self.labels(subjects, "subjects"),
            strata=self.labels(strata, "strata"),
            variable=None if variable is None else [variable[:, 0]],
        )

    def _by_group(self, given: Any, name: str) -> Iterable[tuple[Any, str, Table]]:
        count = len(self._groups)
        if given is None or count == 1:
            return [(given, name, group) for group in self._groups]
        keys: Sequence[Hashable] = range(count)
        if isinstance(given, Mapping) and self._keys and set(given) == set(self._keys):
            keys = self._keys
        elif not isinstance(given, tuple | list) or len(given) != count:
            form = f"a pair ({name[0]}1, {name[0]}2)" if count == 2 else f"a list of {count}"
            each = "table" if name == "covariates" else "list of labels"
            raise InputError(f"{name} must be {form}, one {each} for each group")
        pairs = zip(keys, self._groups, strict=True)
        return [(given[key], f"{name}[{key!r}]", group) for key, group in pairs]

    def _numbers(self, given: Any, name: str, group: Table) -> np.ndarray:
        return self._in_order(_read(given, name, vector=True), group)

    def labels(self, given: Any, name: str) -> list[np.ndarray] | None:
        if given is None:
            return None
        found = [
            self._in_order(_read_labels(each, own), group)
            for each, own, group in self._by_group(given, name)
        ]
        if len({isinstance(label, str) for labels in found for label in labels}) > 1:
            raise InputError(
                f"{name} mixes text with numbers, so that 7 and '7' would count as two; "
                "convert all to one kind"
            )
        return found

    def _in_order(self, table: Table, group: Table) -> np.ndarray:
        values, warnings = _aligned(table, group)
        self.warnings += warnings
        return values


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
    values = _as_floats(given, name, columns)
    if vector and values.ndim == 1:
        values = values[:, None]
    if values.ndim != 2:
        raise InputError(
            f"{name} must be two-dimensional, samples by features, but has shape {values.shape}"
        )
    table = Table(name, values, columns, *_index(given))
    if not np.isfinite(values).all():
        row, column = np.argwhere(~np.isfinite(values))[0]
        found = "NaN" if np.isnan(values[row, column]) else "infinity"
        raise InputError(
            f"{name} has {found} in row {table.row_label(row)!r}, column "
            f"{table.column_label(column)}; every value must be finite, so drop or impute it first"
        )
    return table


def _read_labels(given: Any, name: str) -> Table:
    values = np.asarray(given, dtype=object)
    values = values[:, 0] if values.shape[1:] == (1,) else values
    if values.ndim != 1 or not all(isinstance(label, Hashable) for label in values):
        raise InputError(f"{name} must hold one label for each row, but has shape {values.shape}")
    table = Table(name, values, None, *_index(given))
    for row, label in enumerate(values):
        # pandas' NA has no truth value, so it cannot be compared as NaN is.
        if str(label).strip() in ("", "<NA>") or label is None or label != label:
            raise InputError(f"{name} is missing in row {table.row_label(row)!r}; fill it in")
    return table


def _index(given: Any) -> tuple[list[Any], bool]:
    index = given.index if hasattr(given, "iloc") else ()
    return list(index), type(index).__name__ == "RangeIndex"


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
