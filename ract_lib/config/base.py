"""What every block of the config has in common."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any, get_args

from pydantic import (
    BaseModel,
    ConfigDict,
    ValidationInfo,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    model_validator,
)

from ract_lib.wording import suggest


class Block(BaseModel):
    """A frozen block of config. Each key's docstring is its entry in the schema and the docs."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        coerce_numbers_to_str=True,
        use_attribute_docstrings=True,
        allow_inf_nan=False,
    )

    @model_validator(mode="before")
    @classmethod
    def _suggest_for_unknown_keys(cls, block: Any) -> Any:
        for key in block if isinstance(block, dict) else ():
            if key not in cls.model_fields:
                raise ValueError(f"unknown key '{key}'; {suggest(str(key), cls.model_fields)}")
        return block

    def named_paths(self) -> Iterator[Path]:
        """All that this block, or one within it, names."""
        for _, held in self:
            for value in as_list(held):
                yield from value.named_paths() if isinstance(value, Block) else ()
                yield from [value] if isinstance(value, Path) else ()

    @model_validator(mode="before")
    @classmethod
    def _empty_keys_take_their_defaults(cls, block: Any, info: ValidationInfo) -> Any:
        if not isinstance(block, dict):
            return block
        empty = [key for key, value in block.items() if value is None and cls._has_default(key)]
        notes = (info.context or {}).get("notes", [])
        for note in (f"The key '{key}' is empty, so its default was taken." for key in empty):
            if note not in notes:
                notes.append(note)
        return {key: value for key, value in block.items() if key not in empty}

    @classmethod
    def _has_default(cls, key: str) -> bool:
        """Not where YAML's `null` may be meant: as no value, or as a choice `null` or `none`."""
        if (field := cls.model_fields.get(key)) is None or field.is_required():
            return False
        choices = get_args(field.annotation)
        meant = (choice in choices for choice in (type(None), "null", "none"))
        return field.default == "none" or not any(meant)


def as_list(value: Any) -> Any:
    """Let one value stand for a list of it."""
    return value if isinstance(value, list | tuple) else [value]


class Inherited(str):
    """Text from a config that another one extends. As a path, it is relative to its own file."""

    folder: Path


def _anchor(given: Any, as_path: ValidatorFunctionWrapHandler, info: ValidationInfo) -> Path:
    folder = (info.context or {}).get("folder", Path.cwd())
    if isinstance(given, Inherited):
        folder, given = given.folder, str.__str__(given)
    if "\0" in str(path := as_path(given)):
        raise ValueError("a path cannot hold the character NUL; write Windows paths with /")
    with suppress(RuntimeError):  # In `~$counts.xlsx`, there is no user of that name.
        path = path.expanduser()
    return Path(folder, path).absolute()


# Relative to the config file, whose folder is `folder` in the validation context.
ConfigPath = Annotated[Path, WrapValidator(_anchor)]
