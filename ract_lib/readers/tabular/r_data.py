"""A matrix or data frame of an .rds or .rda file.

`rdata` parses the file. Its conversion is not used: that keeps only one of two columns with the
same name, and fails on a workspace for the sake of objects that are not wanted.
"""

import warnings
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from ract_lib.config.inputs import TableOptions
from ract_lib.errors import InputError
from ract_lib.readers import limits
from ract_lib.readers.tabular.columnar import check_shape, from_columns
from ract_lib.readers.tabular.table import Table
from ract_lib.readers.tabular.text import read_bytes
from ract_lib.wording import listed

Node = Any  # an RObject of rdata, which is optional
_EXPORT = "in R, save a matrix or data frame, as with write.csv(as.matrix(x), 'x.csv')"
_LATIN1 = 4  # among a string's flags


def read_r_table(path: Path, options: TableOptions) -> Table:
    try:
        with warnings.catch_warnings(action="ignore"):
            root = _parse(path)
        objects = _pairs(root) if root.info.type.name == "LIST" else {"": root}
        name, node = _choose(objects, options.sheet, path)
        names, columns = _columns(node, path)
        if len(set(map(len, columns))) > 1 or len(names) != len(columns):
            raise InputError(f"the columns of {name or 'its table'} differ in length", path)
        return from_columns(path, names, columns)
    except InputError:
        raise
    except Exception as error:  # damage shows as any of a dozen kinds of error
        cause = f"is an R data file that is damaged or cannot be read ({error!r:.200})"
        raise InputError(f"{cause}; {_EXPORT}", path) from None


def _parse(path: Path) -> Node:
    try:
        from rdata import parser
    except ImportError:
        cause = "is an R data file, which needs rdata: pip install 'ract-pipeline[r]'"
        raise InputError(f"{cause}; or, {_EXPORT}", path) from None
    expanded = 0

    def sequence(state: Node) -> tuple[Any, np.ndarray]:
        """R stores 1:n in a few bytes, however large n is."""
        nonlocal expanded
        count, start, step = state.value
        expanded += abs(int(count))
        limits.check_limit(expanded, limits.MAX_LINES, "values in sequences", path)
        return replace(state.info), start + step * np.arange(count)

    compact = dict.fromkeys((b"compact_intseq", b"compact_realseq"), sequence)
    constructors = {**parser.DEFAULT_ALTREP_MAP, **compact}
    return parser.parse_data(read_bytes(path), altrep_constructor_dict=constructors).object


def _choose(objects: dict[str, Node], stated: str | None, path: Path) -> tuple[str, Node]:
    found = dict(each for name, node in objects.items() for each in _tables(name, node))
    found = found or {name: node for name, node in objects.items() if _is_names(node)}
    if not found:
        kinds = [kind for node in objects.values() for kind in _texts(node, "class")[:1]]
        holds = f", only {listed(kinds)}" if kinds else ""
        advice = "Of a Bioconductor object, save assay(x) or exprs(x)"
        cause = f"is an R data file without a matrix or data frame{holds}"
        raise InputError(f"{cause}; {_EXPORT}. {advice}", path)
    chosen = [name for name in found if stated in (None, name, name.rpartition("$")[2])]
    if len(chosen) != 1 and list(found) != [""]:
        raise InputError(f"holds the R objects {listed(found)}; set `sheet` to one of them", path)
    name = chosen[0] if chosen else ""
    return name, found[name]


def _tables(name: str, node: Node) -> Iterator[tuple[str, Node]]:
    """Lists, such as edgeR's DGEList, are searched."""
    if "data.frame" in _texts(node, "class") or _shape(node):
        yield name, node
    elif node.info.type.name == "VEC":
        names = _texts(node, "names")
        for position, member in enumerate(node.value):
            own = names[position] if names and names[position] else str(position + 1)
            yield from _tables(f"{name}${own}" if name else own, member)


def _is_names(node: Node) -> bool:
    """Gene sets are kept as a vector of names, or as a named list of such."""
    members = node.value if node.info.type.name == "VEC" and _texts(node, "names") else [node]
    return all(member.info.type.name == "STR" for member in members)


def _columns(node: Node, path: Path) -> tuple[list[str], list[pa.Array]]:
    attributes = _pairs(node.attributes)
    if shape := _shape(node):
        check_shape(*shape, path)
        labels = attributes["dimnames"].value if "dimnames" in attributes else []
        if len(labels) != 2 or any(each.value is None for each in labels):
            raise InputError("holds an R matrix that lacks row names or column names", path)
        cells, height = _vector(node), shape[0]
        columns = [cells.slice(n * height, height) for n in range(shape[1])]
        return ["", *_strings(labels[1])], [_vector(labels[0]), *columns]
    if node.info.type.name == "STR":
        return ["gene"], [_vector(node)]
    names = _texts(node, "names")
    if "data.frame" not in _texts(node, "class"):
        sets = zip(names, node.value, strict=True)
        pairs = [(name, gene) for name, genes in sets for gene in _strings(genes)]
        return ["set", "gene"], [pa.array(cells) for cells in zip(*pairs, strict=True)]
    for name, column in zip(names, node.value, strict=True):
        if column.info.type.name == "VEC" or (_shape(column) or (0, 1))[1] != 1:
            raise InputError(f"the column '{name}' is a list or a matrix; remove it", path)
    check_shape(len(node.value[0].value) if names else 0, len(names), path)
    columns = list(map(_vector, node.value))
    rows = _vector(attributes["row.names"])
    # R stores automatic row names as NA and their count.
    return (names, columns) if rows.null_count or not names else (["", *names], [rows, *columns])


def _vector(node: Node) -> pa.Array:
    if node.info.type.name == "STR":
        return pa.array(_strings(node), pa.string())
    values = np.ma.getdata(node.value)
    cells = pa.array(values, mask=np.ma.getmaskarray(node.value) | np.isnan(values))
    kinds = _texts(node, "class")
    if "factor" in kinds:
        return pa.array(["", *_texts(node, "levels")]).take(cells.cast(pa.int32()))
    if "Date" in kinds:
        return cells.cast(pa.int32(), safe=False).cast(pa.date32())
    if "integer64" in kinds:  # data.table's long ids, whose bits are stored as doubles
        return pa.array(values.view(np.int64), mask=values.view(np.int64) == -(2**63))
    return cells


def _shape(node: Node) -> tuple[int, int] | None:
    dim = _pairs(node.attributes).get("dim")
    is_matrix = dim is not None and len(dim.value) == 2 and node.info.type.name != "VEC"
    return (int(dim.value[0]), int(dim.value[1])) if dim and is_matrix else None


def _pairs(node: Node) -> dict[str, Node]:
    """Unroll a pairlist: an object's attributes, or the objects of an .rda file."""
    found = {}
    while node is not None and node.info.type.name == "LIST":
        symbol = node.tag.referenced_object or node.tag
        found[_string(symbol.value)], node = node.value
    return found


def _texts(node: Node, attribute: str) -> list[str]:
    found = _pairs(node.attributes).get(attribute)
    return [] if found is None else _strings(found)


def _strings(node: Node) -> list[str]:
    return list(map(_string, node.value))


def _string(node: Node) -> str:
    content = node.value or b""
    try:
        return content.decode("latin-1" if node.info.gp & _LATIN1 else "utf-8")
    except UnicodeDecodeError:  # R before 4.2 on Windows did not mark its code page
        return content.decode("cp1252", "replace")
