"""The nodes of tract profiles as features of their own."""

import re
from collections import Counter
from collections.abc import Callable, Iterable

import numpy as np
import pandas as pd

from ract_lib.errors import InputError
from ract_lib.readers import columns as known
from ract_lib.readers.tabular import Table

_NAME = re.compile(r"^(?P<tract>.+)_node_(?P<node>\d{1,4})$", re.DOTALL)
_NUMBER = re.compile(r"[^\d.,-]*(\d{1,4})([.,]0+)?")  # 7, 7.0, node07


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


def require_same_nodes(
    samples: pd.Categorical, features: pd.Categorical, error: Callable[[str, int], InputError]
) -> None:
    """A node's number must mean one place in everybody. `error` takes a cause and its entry."""
    nodes = nodes_of(features.categories).reindex(features.categories)
    entries = nodes.iloc[features.codes].reset_index(drop=True).assign(sample=samples).dropna()
    for tract, own in entries.groupby("tract", sort=False):
        spans = own.groupby("sample", observed=True)["node"].agg(["min", "max"]).astype(int)
        usual = Counter(spans.itertuples(index=False, name=None)).most_common(1)[0][0]
        if (is_odd := (spans != list(usual)).any(axis=1)).any():
            odd, other = is_odd.idxmax(), is_odd.idxmin()
            first, last = spans.to_numpy()[is_odd.argmax()]
            raise error(
                f"the nodes of '{tract}' run from {first} to {last} for '{odd}', but from "
                f"{usual[0]} to {usual[1]} for '{other}', so one number may stand for different "
                "places. Sample and number them alike, listing nodes that have no value too, or "
                "use `nodes: mean`",
                int((own["sample"] == odd).idxmax()),
            )
