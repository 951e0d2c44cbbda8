"""One table from the files of each sample, found by a path with `{sample}` in it."""

import glob
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import chain
from pathlib import Path

import numpy as np
import pandas as pd

from ract_lib.config.inputs import FeatureSource
from ract_lib.errors import InputError
from ract_lib.readers import limits
from ract_lib.readers.formats import Measurements, formats, sample_format
from ract_lib.readers.labels import labelled, not_data, prefaced
from ract_lib.readers.shapes.nodes import require_same_nodes
from ract_lib.readers.shapes.parts import Part, duplicate, join_parts, one_file_each
from ract_lib.readers.shapes.single import read_unmarked
from ract_lib.readers.tabular import read_table
from ract_lib.records import Dropped, FeatureTable, Notice
from ract_lib.wording import counted, listed

PLACEHOLDER = "{sample}"
_REMARKS_SHOWN = 6


def is_pattern(path: Path) -> bool:
    return PLACEHOLDER in str(path)


def needs_pattern(path: Path, format: str) -> InputError:
    return InputError(
        f"holds a single sample ({format} format); to read one such file per sample, put "
        "{sample} in the path, where the file's or folder's name has the sample id",
        path,
    )


def find_samples(pattern: Path, source: FeatureSource) -> dict[Part, Path]:
    """Return each sample's files. `{sample}` may repeat, and `*` stands for any text."""
    pieces = re.split(r"(\{sample\}|\*)", pattern.as_posix())
    wildcard, expression, seen = "", "", False
    for piece in pieces:
        if piece == PLACEHOLDER:
            expression += "(?P=sample)" if seen else "(?P<sample>[^/]+?)"
            seen = True
        else:
            expression += "[^/]*" if piece == "*" else re.escape(piece)
        wildcard += "*" if piece in (PLACEHOLDER, "*") else glob.escape(piece)
    files: dict[Part, Path] = {}
    varying = max((n for n, name in enumerate(pattern.parts) if "*" in name), default=-1)
    ignored = (source.atlas, source.labels, source.mask)
    for path in sorted(map(Path, glob.glob(wildcard))):  # noqa: PTH207 (an absolute pattern)
        found = re.fullmatch(expression, path.as_posix())
        if not found or path.is_dir() or path in ignored or path.name.startswith("~$"):
            continue
        part = Part(found["sample"], path.parts[varying])
        if files.setdefault(part, path) != path:
            raise duplicate(part.sample, files[part], path)
    if not files:
        raise InputError("no file matches this pattern", pattern)
    return dict(sorted(files.items()))


def read_per_sample(files: Mapping[Part, Path], source: FeatureSource) -> FeatureTable:
    first_files = {part.sample: path for part, path in reversed([*files.items()])}
    ids = list(dict.fromkeys(part.sample for part in files))
    paths = [first_files[sample] for sample in ids]
    notices: dict[Notice, None] = {}
    about_files: list[Notice] = []
    read = (_read_sample(path, source, notices, about_files) for path in files.values())
    first = next(read)
    limits.check_limit(len(files) * len(first.names), limits.MAX_VALUES, "values", paths[0].parent)
    annotation, totals = {}, []
    if first.genes:
        one_file_each(files)
        rows = _data_rows(first)
        names, values = _stack_genes(first, rows, read, paths)
        annotation = {name: [cells[n] for n in rows] for name, cells in first.annotation.items()}
        totals = [Dropped("feature", name, why) for name in first.names if (why := not_data(name))]
    else:
        parts = [first, *read]
        if source.nodes == "keep":
            _require_same_nodes(files, parts)
        samples, remarks = join_parts(files, parts)
        notices |= dict.fromkeys(remarks)
        names, values = _stack_tracts(samples, paths, notices)
    features = labelled(
        values, ids, names, paths[0], lambda n: f"entry {n + 1}", annotation, first.genes
    )
    return prefaced(replace(features, format=first.format), [*_few(about_files), *notices], totals)


def _few(about_files: list[Notice]) -> list[Notice]:
    """A remark on how a file was saved tends to repeat for every file."""
    ranked = sorted(dict.fromkeys(about_files), key=lambda notice: notice.level != "warning")
    if rest := ranked[_REMARKS_SHOWN:]:
        text = f"The samples' files drew {counted(len(rest), 'further remark')}."
        return [*ranked[:_REMARKS_SHOWN], Notice(text, rest[0].level)]
    return ranked


def _read_sample(
    path: Path, source: FeatureSource, notices: dict[Notice, None], about_files: list[Notice]
) -> Measurements:
    opened = ((name, format.open_sample(path, source)) for name, format in formats().items())
    name, sample = next((entry for entry in opened if entry[1]), ("", None))
    if sample is None:
        table = read_table(path, source)
        about_files += table.notices
        name = source.format or sample_format(table) or "long"
        sample = (formats()[name].read_sample or read_unmarked)(table, source)
    notices |= dict.fromkeys(sample.notices)
    return replace(sample, format=sample.format or name)


def _require_same_nodes(files: Mapping[Part, Path], parts: list[Measurements]) -> None:
    owners = [part for part, each in zip(files, parts, strict=True) for _ in each.names]
    require_same_nodes(
        pd.Categorical([part.sample for part in owners]),
        pd.Categorical([name for each in parts for name in each.names]),
        lambda cause, entry: InputError(cause, files[owners[entry]]),
    )


def _data_rows(sample: Measurements) -> list[int]:
    return [row for row, name in enumerate(sample.names) if not not_data(name)]


def _stack_genes(
    first: Measurements, rows: list[int], others: Iterator[Measurements], paths: list[Path]
) -> tuple[list[str], np.ndarray]:
    """Totals are left out here, so that the matrix never has to be copied."""
    kept = np.array(rows, dtype=int)
    names = [first.names[row] for row in rows]
    values = np.empty((len(paths), len(names)))
    for row, sample, path in zip(values, chain([first], others), paths, strict=True):
        if sample.names is first.names or sample.names == first.names:
            row[:] = sample.values[kept]
            continue
        positions = {sample.names[n]: n for n in _data_rows(sample)}
        if unshared := sorted(positions.keys() ^ set(names)):
            raise InputError(
                f"lists other genes than {paths[0]} ({listed(unshared, 3)} are not in both); it "
                "is cut short, or was counted against another annotation",
                path,
            )
        if len(positions) != len(names) or len(positions) != len(_data_rows(sample)):
            raise InputError(f"has duplicate genes, or {paths[0]} has, in another order", path)
        row[:] = sample.values[[positions[name] for name in names]]
    return names, values


def _stack_tracts(
    samples: list[Measurements], paths: list[Path], notices: dict[Notice, None]
) -> tuple[list[str], np.ndarray]:
    names = pd.Index(dict.fromkeys(name for sample in samples for name in sample.names))
    values = np.full((len(samples), len(names)), np.nan)
    first_names = set(samples[0].names)
    for row, sample, path in zip(values, samples, paths, strict=True):
        if first_names.isdisjoint(sample.names):
            raise InputError(
                f"has no feature in common with {paths[0]}: it has {listed(sample.names, 3)}, "
                f"not {listed(samples[0].names, 3)}",
                path,
            )
        row[names.get_indexer(sample.names)] = sample.values
    short = [p for p, sample in zip(paths, samples, strict=True) if len(sample.names) < len(names)]
    if short:
        absent = names.difference(samples[paths.index(short[0])].names)
        text = (
            f"Features are absent for {counted(len(short), 'sample')}, such as {listed(absent, 3)} "
            f"for that of {short[0]}; they count as missing there."
        )
        notices[Notice(text, "warning")] = None
    return names.tolist(), values
