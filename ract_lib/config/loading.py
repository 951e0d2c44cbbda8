"""Read a config file: inheritance, checks, and errors that name the line."""

import reprlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from ract_lib.bundle import find_config
from ract_lib.config.base import Inherited
from ract_lib.config.extent import MAX_DEPTH, Extent
from ract_lib.config.model import EXPERIMENTS, NAMED_SECTIONS, Config
from ract_lib.config.yaml_text import Document, read_document
from ract_lib.errors import InputError

_QUICK_LIMITS = {"replicates": 6, "n_resamples": 39, "timing_replicates": 1}
_QUICK_FULL_TEST_RESAMPLES = 199
_GIVEN = Path("the given config")  # stands for the file, where there is none
_MOST_ERRORS = 20
_LONGEST_CAUSE = 1000


def load_config(
    path: Path | str | Mapping[str, Any],
    overrides: Mapping[str, Any] | None = None,
    bases: Sequence[Path] = (),
    notes: list[str] | None = None,
) -> Config:
    """Load a file, a bundled config by name, or a mapping, over `bases` and under `overrides`.

    A mapping's paths are relative to the working directory. `notes` gains what had to be mended.
    """
    notes = [] if notes is None else notes
    if isinstance(path, Mapping):
        document, path = Document(dict(path)), _GIVEN
    else:
        document = _read(path := find_config(path), notes)
    with _about(path):
        Extent().add_settings([document.settings, overrides], depth=0)
    own = _extended(document.settings, path, (), notes)
    settings: dict[str, Any] = {}
    for layer in (*(_read_base(base, (), notes) for base in bases), own, overrides or {}):
        settings = _merge(settings, layer)
    anchor = settings.pop("relative_to", "config")
    if anchor not in ("config", "working_directory"):
        raise InputError("relative_to must be 'config' or 'working_directory'", path)
    folder = path.absolute().parent if anchor == "config" else Path.cwd()
    _resolve_likes(settings, path)
    try:
        config = Config.model_validate(settings, context={"folder": folder, "notes": notes})
    except ValidationError as error:
        lines = [_explain(found, path, document) for found in error.errors()[:_MOST_ERRORS]]
        if (more := error.error_count() - len(lines)) > 0:
            lines.append(f"and {more:,} more")
        raise InputError("\n".join(lines)) from None
    return _made_quick(config) if config.quick else config


@contextmanager
def _about(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(str(error), path) from None


def _read(path: Path, notes: list[str]) -> Document:
    document = read_document(path, notes)
    if not isinstance(document.settings, dict):
        raise InputError("a config holds keys such as 'seed' and 'cohorts'; see `ract init`", path)
    return document


def _extended(
    settings: dict[str, Any], path: Path, children: tuple[Path, ...], notes: list[str]
) -> dict[str, Any]:
    if (base := settings.pop("extends", None)) is None:
        return settings
    if not isinstance(base, str | int | float | Path) or "\0" in str(base):
        raise InputError("'extends' takes the name of one config", path)
    inherited = _read_base(find_config(str(base), path.parent), (*children, path.resolve()), notes)
    merged = _merge(inherited, settings)
    with _about(path):
        Extent().add_settings(merged)
    return merged


def _read_base(path: Path, children: tuple[Path, ...], notes: list[str]) -> dict[str, Any]:
    """Paths stay relative to this file, unless it leaves them to whoever runs or extends it."""
    if path.resolve() in children:
        raise InputError("'extends' goes round in a circle", path)
    if len(children) > MAX_DEPTH:
        raise InputError(f"the chain of 'extends' is too long; the limit is {MAX_DEPTH}", path)
    settings = _extended(_read(path, notes).settings, path, children, notes)
    if settings.pop("relative_to", None) == "working_directory":
        return settings
    return _marked(settings, path.absolute().parent)


def _marked(value: Any, folder: Path) -> Any:
    if isinstance(value, dict):
        return {key: _marked(item, folder) for key, item in value.items()}
    if isinstance(value, list):
        return [_marked(item, folder) for item in value]
    if type(value) is str:
        value = Inherited(value)
        value.folder = folder
    return value


def _resolve_likes(settings: dict[str, Any], path: Path) -> None:
    extent = Extent()
    for section in NAMED_SECTIONS:
        if isinstance(entries := settings.get(section), dict):
            # A null entry takes out one that was inherited.
            kept = {name: entry for name, entry in entries.items() if entry is not None}
            settings[section] = resolved = {}
            for name in kept:
                resolved[name] = _inherit(name, kept, path, ())
                with _about(path):
                    extent.add_settings(resolved[name])


def _inherit(name: str, entries: dict[str, Any], path: Path, children: tuple[str, ...]) -> Any:
    entry = entries[name]
    if not isinstance(entry, dict) or "like" not in entry:
        return entry
    base = str(entry["like"])
    if base not in entries or base in children or not isinstance(entries[base], dict):
        cause = "goes round in a circle" if base in children else "names no entry of its section"
        raise InputError(f"'like: {base[:100]}' {cause}", path, name[:100])
    if len(children) >= MAX_DEPTH:
        raise InputError(f"the chain of 'like' is too long; the limit is {MAX_DEPTH}", path, name)
    own = {key: value for key, value in entry.items() if key != "like"}
    return _merge(_inherit(base, entries, path, (*children, name)), own)


def _merge(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    merged = dict(base)
    for key, value in changes.items():
        both_blocks = isinstance(value, Mapping) and isinstance(merged.get(key), Mapping)
        merged[key] = _merge(merged[key], value) if both_blocks else value
    return merged


def _explain(error: Mapping[str, Any], path: Path, document: Document) -> str:
    keys, cause = list(error["loc"]), error["msg"].removeprefix("Value error, ")
    dotted, given = ".".join(str(key)[:100] for key in keys), reprlib.repr(error["input"])
    if cause.startswith("unknown key '"):
        keys.append(cause.split("'")[1])
    elif error["type"] == "missing":
        cause = "this key is required"
    elif error["input"] is None:
        cause = "this is empty; fill it in, or remove it"
    elif error["type"] in ("model_type", "dict_type"):
        cause = f"expected a block of keys, not {given}"
    elif error["type"] == "less_than_equal":
        cause = f"{given} is too large; the limit is {error['ctx']['le']:,}"
    elif error["type"] == "too_long":
        cause = f"has too many entries; the limit is {error['ctx']['max_length']:,}"
    elif error["type"] != "value_error":
        cause = f"{cause[0].lower()}{cause[1:]}, not {given}"
    line = document.line_of(keys)
    place = ", ".join(filter(None, [f"line {line}" if line else "", dotted]))
    return str(InputError(cause[:_LONGEST_CAUSE], path, place))


def _made_quick(config: Config) -> Config:
    def cut(block: Any) -> Any:
        limits = {key: most for key, most in _QUICK_LIMITS.items() if hasattr(block, key)}
        smaller = {key: min(getattr(block, key), most) for key, most in limits.items()}
        return block and block.model_copy(update=smaller)

    cohorts = {
        name: cohort.model_copy(
            update={"n_resamples": _QUICK_FULL_TEST_RESAMPLES}
            | {key: cut(getattr(cohort, key)) for key in ("power", "harmonise")}
        )
        for name, cohort in config.cohorts.items()
    }
    experiments = {
        key: {name: cut(block) for name, block in held.items()}
        if key in NAMED_SECTIONS
        else cut(held)
        for key, held in config
        if key in EXPERIMENTS
    }
    return config.model_copy(update={"cohorts": cohorts, **experiments})
