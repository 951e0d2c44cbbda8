"""Read a config file: YAML, inheritance, checks, and errors that name the line."""

from collections.abc import Hashable, Mapping, Sequence
from pathlib import Path
from typing import Any

import yaml
from pydantic import ValidationError

from ract_lib.bundle import find_config
from ract_lib.config.base import Inherited
from ract_lib.config.model import EXPERIMENTS, NAMED_SECTIONS, Config
from ract_lib.errors import InputError

_QUICK_LIMITS = {"replicates": 6, "n_resamples": 39, "timing_replicates": 1}
_QUICK_FULL_TEST_RESAMPLES = 199
_GIVEN = Path("the given config")  # stands for the file, where there is none


def load_config(
    path: Path | str | Mapping[str, Any],
    overrides: Mapping[str, Any] | None = None,
    bases: Sequence[Path] = (),
) -> Config:
    """Load a file, a bundled config by name, or a mapping, over `bases` and under `overrides`.

    A mapping's paths are relative to the working directory.
    """
    if isinstance(path, Mapping):
        own, path = _extended(dict(path), _GIVEN, ()), _GIVEN
    else:
        own = _read_whole(path := find_config(path), ())
    settings: dict[str, Any] = {}
    for layer in (*(_read_base(base, ()) for base in bases), own, overrides or {}):
        settings = _merge(settings, layer)
    anchor = settings.pop("relative_to", "config")
    if anchor not in ("config", "working_directory"):
        raise InputError("relative_to must be 'config' or 'working_directory'", path)
    folder = path.absolute().parent if anchor == "config" else Path.cwd()
    for section in NAMED_SECTIONS:
        if isinstance(entries := settings.get(section), dict):
            # A null entry takes out one that was inherited.
            kept = {name: entry for name, entry in entries.items() if entry is not None}
            settings[section] = {name: _inherit(name, kept, path, ()) for name in kept}
    try:
        config = Config.model_validate(settings, context={"folder": folder})
    except ValidationError as error:
        raise InputError("\n".join(_explain(found, path) for found in error.errors())) from None
    return _made_quick(config) if config.quick else config


class _Loader(yaml.SafeLoader):
    """Refuses repeated keys, and keeps as text what YAML 1.1 would mangle: `no`, `007`, dates."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Hashable, Any]:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode) and key.value != "<<":
                if key.value in seen:
                    raise yaml.MarkedYAMLError(
                        problem=f"the key '{key.value}' is given twice", problem_mark=key.start_mark
                    )
                seen.add(key.value)
                key.tag = "tag:yaml.org,2002:str"
        return super().construct_mapping(node, deep)

    def text(self, node: yaml.ScalarNode) -> str:
        return str(node.value)

    def number_or_text(self, node: yaml.ScalarNode) -> Any:
        """Pydantic turns the text into a number wherever one is wanted."""
        kind = int if node.tag.endswith("int") else float
        try:
            return kind(node.value) if str(kind(node.value)) == node.value else node.value
        except ValueError:
            return node.value


for _tag in ("bool", "timestamp", "value"):
    _Loader.add_constructor(f"tag:yaml.org,2002:{_tag}", _Loader.text)
for _tag in ("int", "float"):
    _Loader.add_constructor(f"tag:yaml.org,2002:{_tag}", _Loader.number_or_text)


def _read(path: Path) -> dict[str, Any]:
    try:
        settings = yaml.load(path.read_bytes(), _Loader)
    except OSError as error:
        raise InputError(f"cannot read the config: {error.strerror}", path) from None
    except yaml.MarkedYAMLError as error:
        place = f"line {error.problem_mark.line + 1}" if error.problem_mark else None
        raise InputError(f"not valid YAML: {error.problem}", path, place) from None
    except yaml.YAMLError:
        raise InputError("not a text file in UTF-8 or UTF-16", path) from None
    if not isinstance(settings, dict):
        raise InputError("a config holds keys such as 'seed' and 'cohorts'; see `ract init`", path)
    return settings


def _read_whole(path: Path, children: tuple[Path, ...]) -> dict[str, Any]:
    if path.resolve() in children:
        raise InputError("'extends' goes round in a circle", path)
    return _extended(_read(path), path, children)


def _extended(settings: dict[str, Any], path: Path, children: tuple[Path, ...]) -> dict[str, Any]:
    if (base := settings.pop("extends", None)) is None:
        return settings
    inherited = _read_base(find_config(str(base), path.parent), (*children, path.resolve()))
    return _merge(inherited, settings)


def _read_base(path: Path, children: tuple[Path, ...]) -> dict[str, Any]:
    """Paths stay relative to this file, unless it leaves them to whoever runs or extends it."""
    settings = _read_whole(path, children)
    if settings.pop("relative_to", None) == "working_directory":
        return settings
    return _marked(settings, path.absolute().parent)


def _marked(value: Any, folder: Path) -> Any:
    if isinstance(value, dict):
        return {key: _marked(item, folder) for key, item in value.items()}
    if type(value) is str:
        value = Inherited(value)
        value.folder = folder
    return value


def _inherit(name: str, entries: dict[str, Any], path: Path, children: tuple[str, ...]) -> Any:
    entry = entries[name]
    if not isinstance(entry, dict) or "like" not in entry:
        return entry
    base = str(entry["like"])
    if base not in entries or base in children or not isinstance(entries[base], dict):
        cause = "goes round in a circle" if base in children else "names no entry of its section"
        raise InputError(f"'like: {base}' {cause}", path, name)
    own = {key: value for key, value in entry.items() if key != "like"}
    return _merge(_inherit(base, entries, path, (*children, name)), own)


def _merge(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    merged = dict(base)
    for key, value in changes.items():
        both_blocks = isinstance(value, Mapping) and isinstance(merged.get(key), Mapping)
        merged[key] = _merge(merged[key], value) if both_blocks else value
    return merged


def _explain(error: Mapping[str, Any], path: Path) -> str:
    keys, cause = list(error["loc"]), error["msg"].removeprefix("Value error, ")
    dotted = ".".join(map(str, keys))
    if cause.startswith("unknown key '"):
        keys.append(cause.split("'")[1])
    elif error["type"] == "missing":
        cause = "this key is required"
    elif error["type"] in ("model_type", "dict_type"):
        cause = f"expected a block of keys, not {error['input']!r}"
    elif error["type"] != "value_error":
        cause = f"{cause[0].lower()}{cause[1:]}, not {error['input']!r}"
    line = _line_of(keys, path)
    place = ", ".join(filter(None, [f"line {line}" if line else "", dotted]))
    return str(InputError(cause, path, place))


def _line_of(keys: Sequence[str | int], path: Path) -> int | None:
    """The line of the deepest of `keys` that the file itself holds."""
    node, line = None if path is _GIVEN else yaml.compose(path.read_bytes(), _Loader), None
    for wanted in keys:
        pairs = node.value if isinstance(node, yaml.MappingNode) else []
        found = next((pair for pair in pairs if pair[0].value == str(wanted)), None)
        if found is None:
            break
        line, node = found[0].start_mark.line + 1, found[1]
    return line


def _made_quick(config: Config) -> Config:
    def cut(block: Any) -> Any:
        limits = {key: most for key, most in _QUICK_LIMITS.items() if hasattr(block, key)}
        smaller = {key: min(getattr(block, key), most) for key, most in limits.items()}
        return block and block.model_copy(update=smaller)

    cohorts = {
        name: cohort.model_copy(
            update={"n_resamples": _QUICK_FULL_TEST_RESAMPLES, "power": cut(cohort.power)}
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
