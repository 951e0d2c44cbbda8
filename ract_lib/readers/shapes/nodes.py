"""The nodes of tract profiles as features of their own."""

import re
from collections import Counter
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd

from ract_lib.errors import InputError
from ract_lib.readers import columns as known
from ract_lib.readers.tabular import Table
from ract_lib.records import Notice
from ract_lib.wording import counted, listed

_NAME = re.compile(r"^(?P<tract>.+)_node_(?P<node>\d{1,9})$", re.DOTALL)
_NUMBER = re.compile(r"[^\d.,-]*(\d{1,9})([.,]0+)?")  # 7, 7.0, node07
_OTHER_LENGTH = 0.2  # of a profile, beyond what missing ends explain


def node_name(tract: str, node: int) -> str:
    return f"{tract}_node_{node}"


def nodes_of(features: Iterable[str]) -> pd.DataFrame:
    """The `tract` and `node` of those features that are nodes, indexed by name."""
    names = pd.Index(features, dtype=object)
    return names.to_series().str.extract(_NAME).dropna().astype({"node": int})


def node_numbers(table: Table) -> np.ndarray | None:
    """Each row's node, if a column gives it."""
    if (column := table.find(*known.NODE_IDS)) is None:
        return None
    codes, cells = pd.factorize(np.array(table.column(column), object))
    numbers = []
    for code, cell in enumerate(cells):
        if not (found := _NUMBER.fullmatch(cell)):
            cause = f"`nodes: keep` needs each node's number along its tract, not '{cell}'"
            raise table.error(cause, int((codes == code).argmax()), column)
        numbers.append(int(found[1]))
    return np.array(numbers, dtype=int)[codes]


def by_node(table: Table, codes: np.ndarray, tracts: list[str]) -> tuple[np.ndarray, list[str]]:
    """Split the rows' tracts into their nodes, which are put in order along each tract."""
    if (nodes := node_numbers(table)) is None:
        return codes, tracts
    width = nodes.max(initial=0) + 1
    places, codes = np.unique(codes * width + nodes, return_inverse=True)
    return codes, [node_name(tracts[at // width], at % width) for at in places.tolist()]


def check_nodes(values: pd.DataFrame, path: Path) -> list[Notice]:
    """A node's number must mean one place in everybody."""
    nodes = nodes_of(values.columns)["node"]
    if nodes.empty:
        raise InputError(
            "has no nodes for `nodes: keep`; a long table needs a column nodeID, node or segment",
            path,
        )
    spans = {
        sample: (nodes[present].min(), nodes[present].max())
        for sample, present in zip(
            values.index, values[nodes.index].notna().to_numpy(), strict=True
        )
        if present.any()
    }
    if not spans:
        return []
    first, last = Counter(spans.values()).most_common(1)[0][0]
    odd = [
        sample
        for sample, (low, high) in spans.items()
        if low - first == high - last != 0 or abs(high - last) > _OTHER_LENGTH * (last - first + 1)
    ]
    if not odd:
        return []
    text = (
        f"Nodes run from {first} to {last} in most samples, but not in "
        f"{counted(len(odd), 'sample')} ({listed(odd, 3)}); the first has {spans[odd[0]][0]} to "
        f"{spans[odd[0]][1]}. If the profiles were sampled or numbered differently, one number "
        "stands for different places: make them alike, or use `nodes: mean`."
    )
    return [Notice(text, "warning")]
