"""What a result was made from: a list of `key=value`, stored in the result itself.

It holds the job's params, among them the checksums of users' files and of the code, and a digest
of the same list for each result that the job read. It holds no folder, so a study can move.
"""

import hashlib
import json
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from functools import cache
from itertools import takewhile
from pathlib import Path
from typing import Any

from ract_lib.bundle import PACKAGE
from ract_lib.storage import identity, read_metadata, sha256, write_text

KEY = "made_from"
_IN_A_FOLDER = f".{KEY}.json"
_IGNORED_PARAMS = {"services"}  # how a download is made changes no result
# Params stand for these inputs: users' files, and what is under work/ and so may be deleted.
_IGNORED_INPUTS = {"files", "read", "shards", "labellings", "omnibus_shards", "trends_shards"}
_CODE_SUFFIXES = {".py", ".so", ".yaml", ".jinja", ".css", ".js"}


def made_from(params: Mapping[str, Any], inputs: Mapping[str, Any]) -> list[str]:
    facts = {key: value for key, value in params.items() if key not in _IGNORED_PARAMS}
    for key, files in inputs.items():
        if key not in _IGNORED_INPUTS and files:
            facts[f"input.{key}"] = digest([*map(_version, as_paths(files))])
    return [line for key, value in facts.items() for line in _flattened(key, value)]


def stored(result: Path) -> list[str]:
    """Empty for a result that is absent, damaged or does not say."""
    with suppress(OSError, ValueError):
        if result.is_dir():
            return json.loads((result / _IN_A_FOLDER).read_bytes())
        return _stored_in_parquet(result, identity(result))
    return []


def store_in_folder(facts: list[str], folder: Path) -> None:
    write_text(json.dumps(facts), folder / _IN_A_FOLDER)


def checksums(found: Mapping[Path, str], sources: Iterable[Path]) -> list[str]:
    """Each file's SHA-256 and name. Within the folders or patterns `sources`, names hold ids."""
    roots = [source if source.is_dir() else _fixed_folder(source) for source in sources]

    def name(file: Path) -> Path | str:
        return next((file.relative_to(root) for root in roots if root in file.parents), file.name)

    return [f"{checksum} {name(file)}" for file, checksum in found.items()]


def code_digest(*without: str) -> str:
    """Of the library as it runs, compiled kernel included, less the subpackages named."""
    ignored = {*without, "bundled", "cli", "cluster", "stages"}
    return digest([checksum for part, checksum in _code_checksums() if part not in ignored])


def digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:12]


def as_paths(files: str | Iterable[str]) -> list[Path]:
    return [Path(files)] if isinstance(files, str) else [*map(Path, files)]


@cache
def _code_checksums() -> list[tuple[str, str]]:
    files = sorted(file for file in PACKAGE.rglob("*.*") if file.suffix in _CODE_SUFFIXES)
    return [(file.parts[len(PACKAGE.parts)], sha256(file)) for file in files]


@cache
def _stored_in_parquet(path: Path, _identity: tuple[int, ...]) -> list[str]:
    return read_metadata(path).get(KEY, [])


def _version(file: Path) -> list[str] | str | None:
    """A download, which was made from no params, counts by its contents."""
    return stored(file) or (sha256(file) if file.is_file() else None)


def _flattened(key: str, value: Any) -> Iterator[str]:
    if isinstance(value, Mapping) and value:
        for inner, item in value.items():
            yield from _flattened(f"{key}.{inner}", item)
    elif isinstance(value, list | tuple) and value:
        for item in value:
            yield from _flattened(key, item)
    else:
        portable = value.relative_to(_fixed_folder(value)) if isinstance(value, Path) else value
        yield f"{key}={json.dumps(portable, default=str)}"


def _fixed_folder(path: Path) -> Path:
    """The folder that holds a file, or all that a pattern can match."""
    return Path(
        *takewhile(lambda part: "{sample}" not in part and "*" not in part, path.parts[:-1])
    )
