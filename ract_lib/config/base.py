"""What every block of the config has in common."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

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

    def paths(self) -> Iterator[Path]:
        """All that this block, or one within it, names."""
        for _, held in self:
            for value in as_list(held):
                yield from value.paths() if isinstance(value, Block) else ()
                yield from [value] if isinstance(value, Path) else ()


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
    return Path(folder, as_path(given).expanduser()).absolute()


# Relative to the config file, whose folder is `folder` in the validation context.
ConfigPath = Annotated[Path, WrapValidator(_anchor)]
