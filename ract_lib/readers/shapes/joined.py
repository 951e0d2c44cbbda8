"""One table from several files: side by side for the same people, or else end to end."""

import glob
import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from ract_lib.errors import InputError
from ract_lib.readers import columns as known
from ract_lib.readers.samples.conditions import level_keys
from ract_lib.readers.samples.ids import match_ids, unambiguous
from ract_lib.readers.shapes.metrics import is_measure
from ract_lib.readers.shapes.per_sample import is_pattern
from ract_lib.readers.tabular import name_key
from ract_lib.records import Dropped, FeatureTable, Notice
from ract_lib.wording import counted, listed


@dataclass(frozen=True)
class _Part:
    path: Path
    table: FeatureTable


def matching_files(path: Path) -> list[Path]:
    """Return the files that a path with `*` stands for, or else the path itself."""
    if "*" not in str(path) or is_pattern(path) or path.exists():
        return [path]
    wildcard = "*".join(map(glob.escape, str(path).split("*")))
    found = sorted(map(Path, glob.glob(wildcard)))  # noqa: PTH207 (an absolute pattern)
    if not (files := [f for f in found if f.is_file() and not f.name.startswith("~$")]):
        raise InputError("no file matches this pattern", path)
    return files


def join_tables(tables: dict[Path, FeatureTable], used: Collection[str]) -> FeatureTable:
    """Join by id. The files may not disagree on a sample's session or in its `used` columns."""
    parts: list[_Part] = []
    notices = [notice for table in tables.values() for notice in table.notices]
    for path, table in tables.items():
        for position, part in enumerate(parts):
            if _continues(part, _Part(path, table)):
                parts[position] = _Part(part.path, _stacked(part.table, table))
                notices.append(Notice(f"{path.name} adds samples to those of {part.path.name}."))
                break
        else:
            parts.append(_Part(path, table))
    parts, lost, remarks = _aligned(parts)
    values, annotation, renames = _side_by_side(parts)
    if len(parts) > 1:
        notices.append(
            Notice(f"The features of {listed(p.path.name for p in parts)} were joined by id.")
        )
    dropped = {(item.kind, item.name): item for t in tables.values() for item in t.dropped}
    dropped = {("sample", item.name): item for item in lost} | dropped
    return FeatureTable(
        values,
        parts[0].table.format,
        annotation,
        _sample_columns(parts, {*used, *known.SESSIONS}),
        dropped=tuple(dropped.values()),
        id_column=parts[0].table.id_column,
        notices=tuple(dict.fromkeys([*notices, *remarks, *renames])),
    )


def _continues(first: _Part, second: _Part) -> bool:
    """Tell whether the second file has the first's features, for other people."""
    ours, theirs = first.table.values, second.table.values
    if set(ours.columns) != set(theirs.columns):
        return False
    shared = match_ids(theirs.index, ours.index)[0]
    if 0 < len(shared) < min(len(ours), len(theirs)) / 2:
        cause = f"has the features of {first.path.name} for other samples, but both have"
        raise InputError(f"{cause} {listed(shared, 3)}; keep each in one file", second.path)
    return not shared


def _stacked(first: FeatureTable, second: FeatureTable) -> FeatureTable:
    values = pd.concat([first.values, second.values[first.values.columns]])
    described = [table.samples for table in (first, second) if table.samples is not None]
    samples = pd.concat(described).reindex(values.index) if described else None
    return replace(first, values=values, samples=samples)


def _aligned(parts: list[_Part]) -> tuple[list[_Part], list[Dropped], list[Notice]]:
    """Keep the samples that every file has, under the first file's ids."""
    ids, notices, tables = parts[0].table.values.index, [], []
    for part in parts:
        own = part.table.values.index
        found = unambiguous(match_ids(own, ids)[0])
        if not found:
            raise InputError(
                f"has no sample id in common with {parts[0].path.name}, nor the same features: it "
                f"has {listed(own, 3)}, not {listed(ids, 3)}",
                part.path,
            )
        about = part.table.samples
        about = None if about is None else about.rename(index=found)
        tables.append(
            replace(part.table, values=part.table.values.rename(index=found), samples=about)
        )
    everyone = dict.fromkeys(name for table in tables for name in table.values.index)
    lost: dict[str, Dropped] = {}
    for part, table in zip(parts, tables, strict=True):
        absent = [name for name in everyone if name not in table.values.index]
        lost |= {name: Dropped("sample", name, f"not in {part.path.name}") for name in absent}
        explained = {item.name for item in table.dropped}
        if absent := [name for name in absent if name not in explained]:
            text = f"{part.path.name} lacks {counted(len(absent), 'sample')} of the other files"
            notices.append(Notice(f"{text} ({listed(absent, 4)}), which were left out.", "warning"))
    if (ids := ids[~ids.isin(list(lost))]).empty:
        raise InputError(f"no sample is in all of {listed(p.path.name for p in parts)}")
    aligned = [
        _Part(part.path, replace(table, values=table.values.loc[ids]))
        for part, table in zip(parts, tables, strict=True)
    ]
    return aligned, list(lost.values()), notices


def _side_by_side(parts: list[_Part]) -> tuple[pd.DataFrame, pd.DataFrame | None, list[Notice]]:
    """A column that files repeat counts once. Others that share a name get their file's too."""
    uses = Counter(name for part in parts for name in part.table.values.columns)
    copies, clashes = list[str](), list[str]()
    for name in (name for name, count in uses.items() if count > 1):
        first, *others = (p.table.values[name] for p in parts if name in p.table.values)
        (copies if all(map(first.equals, others)) else clashes).append(name)
    values, annotations, seen = [], [], set[str]()
    labels = _labels([part.path for part in parts])
    for part, label in zip(parts, labels, strict=True):
        names = {name: f"{label}_{name}" for name in clashes}
        own = part.table.values.drop(columns=list(seen), errors="ignore")
        seen.update(own.columns.intersection(copies))
        values.append(own.rename(columns=names))
        if part.table.annotation is not None:
            annotations.append(part.table.annotation.loc[own.columns].rename(index=names))
    joined = pd.concat(values, axis=1)
    if (repeated := joined.columns[joined.columns.duplicated()]).size:
        raise InputError(f"the files share the features {listed(repeated, 3)}", parts[0].path)
    annotation = pd.concat(annotations).reindex(joined.columns) if annotations else None
    notices = []
    if copies:
        notices.append(Notice(f"Several files have the same {listed(copies)}; each was read once."))
    if clashes:
        text = f"Several files have {listed(clashes, 3)}, with other values; each is a feature"
        example = f"{labels[0]}_{clashes[0]}"
        text += f", named as in '{example}'. If the files hold sessions or sites, list only one."
        notices.append(Notice(text, "note" if _are_sides_or_measures(labels) else "warning"))
    return joined, annotation, notices


def _labels(paths: Sequence[Path]) -> list[str]:
    """Name each file by the words of its path that not all have: `lh`, `rh`."""
    words = [re.findall(r"[^\W_]+", str(path).replace("{sample}", "")) for path in paths]
    common = set(words[0]).intersection(*words)
    labels = ["_".join(word for word in own if word not in common) for own in words]
    is_usable = all(labels) and len(set(labels)) == len(labels)
    return labels if is_usable else [f"file{n + 1}" for n in range(len(paths))]


def _are_sides_or_measures(labels: list[str]) -> bool:
    sides = {"lh", "rh"}, {"left", "right"}, {"l", "r"}
    return set(map(str.casefold, labels)) in sides or all(map(is_measure, labels))


def _sample_columns(parts: list[_Part], used: Collection[str]) -> pd.DataFrame | None:
    ids = parts[0].table.values.index
    columns: dict[str, pd.Series] = {}
    for part in parts:
        about = part.table.samples
        for name, cells in () if about is None else about.reindex(ids).items():
            key = name_key(name) or name
            earlier = columns.setdefault(key, cells)
            differs = (level_keys(earlier) != level_keys(cells)) & earlier.notna() & cells.notna()
            if key in used and differs.any():
                sample = differs.idxmax()
                cause = (
                    f"'{name}' is '{cells[sample]}' here, but '{earlier[sample]}' in another file"
                )
                raise InputError(cause, part.path, f"sample '{sample}'")
            columns[key] = earlier.where(earlier.notna(), cells)
    if not columns:
        return None
    return pd.DataFrame(
        {cells.name: cells.to_numpy() for cells in columns.values()}, ids, dtype=object
    )
