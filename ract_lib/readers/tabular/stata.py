"""Stata's .dta files, with labelled values as their labels."""

import io
import warnings
from pathlib import Path

import pandas as pd
import pyarrow as pa

from ract_lib.config.inputs import TableOptions
from ract_lib.errors import InputError
from ract_lib.readers.tabular.columnar import check_shape, from_columns
from ract_lib.readers.tabular.table import Table
from ract_lib.readers.tabular.text import read_bytes


def read_stata_table(path: Path, options: TableOptions) -> Table:
    content = read_bytes(path)
    # The value labels come last, and pandas does without those that are cut off.
    if content.startswith(b"<stata_dta>") and b"</stata_dta>" not in content[-64:]:
        raise InputError("is not an intact Stata file: it is cut short", path)
    try:
        with (
            warnings.catch_warnings(action="ignore"),
            pd.read_stata(io.BytesIO(content), convert_categoricals=False, iterator=True) as file,
        ):
            labels = file.value_labels()
            check_shape(file._nobs, file._nvar, path)
            frame = file.read()
            # pandas's own labelling refuses two codes with one label, which Stata allows.
            pairs = zip(frame.items(), file._lbllist, strict=True)
            columns = [_column(cells, labels.get(name, {})) for (_, cells), name in pairs]
    except InputError:
        raise
    except Exception as error:  # damage shows as any of a dozen kinds of error
        raise InputError(f"is not an intact Stata file ({error!r:.200})", path) from None
    return from_columns(path, list(frame.columns), columns)


def _column(cells: pd.Series, labels: dict[int, str]) -> pa.Array:
    if cells.dtype.kind == "M":
        return pa.array(cells.astype(str).where(cells.notna()), from_pandas=True)
    column = pa.array(cells, from_pandas=True)
    if column.type == pa.float32():  # Stata's usual type, in which 0.1 is 0.100000001
        column = column.cast(pa.string()).cast(pa.float64())
    if not labels or not cells.isin(list(labels)).any():
        return column
    spelt = zip(column.to_pylist(), column.cast(pa.string()).to_pylist(), strict=True)
    return pa.array([labels.get(code, text) for code, text in spelt], pa.string())
