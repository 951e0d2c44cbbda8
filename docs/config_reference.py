"""Write config/README.md's tables and the JSON schema from the config's own definitions.

python docs/config_reference.py
"""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from pydantic.fields import FieldInfo

from ract_lib.config import Config
from ract_lib.config.base import Block

FOLDER = Path(__file__).parents[1] / "config"
MARK = "<!-- The rest is written by docs/config_reference.py. -->\n"


def files() -> dict[Path, str]:
    introduction = (FOLDER / "README.md").read_text().partition(MARK)[0]
    return {
        FOLDER / "README.md": introduction + MARK + "".join(sections(Config, "")),
        FOLDER / "config.schema.json": json.dumps(schema(), indent=1) + "\n",
    }


def sections(block: type[Block], path: str) -> Iterator[str]:
    yield f"\n## {f'`{path}`' if path else 'Top level'}\n\n"
    yield "| Key | Default | Meaning |\n| --- | --- | --- |\n"
    for key, field in block.model_fields.items():
        choices = [shown(choice) for choice in nested(field.annotation) if isinstance(choice, str)]
        meaning = " ".join(field.description.split())
        if not all(choice in meaning for choice in choices):
            meaning += f" One of {', '.join(choices)}."
        yield f"| `{key}` | {default(field)} | {meaning} |\n"
    for key, field in block.model_fields.items():
        name = f"{key}.NAME" if get_origin(field.annotation) is dict else key
        for inner in nested(field.annotation):
            if isinstance(inner, type) and issubclass(inner, Block):
                yield from sections(inner, f"{path}.{name}".lstrip("."))


def shown(choice: str) -> str:
    return {"\t": "a tab", " ": "a space", "|": "`\\|`"}.get(choice, f"`{choice}`")


def nested(annotation: Any) -> Iterator[Any]:
    """The types and literal values within an annotation."""
    if get_origin(annotation) is Literal:
        yield from get_args(annotation)
    elif not get_args(annotation):
        yield annotation
    else:
        for argument in get_args(annotation):
            yield from nested(argument)


def default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    value = field.get_default(call_default_factory=True)
    if isinstance(value, Block) or value in (None, [], {}):
        return ""
    return "`" + json.dumps(value).replace('"', "") + "`"


def schema() -> dict[str, Any]:
    """With the keys that loading consumes. Any key may be inherited, so none is required."""
    found = Config.model_json_schema()
    found["properties"] |= {key: {"type": "string"} for key in ("extends", "relative_to", "out")}
    for name, block in found["$defs"].items():
        block.pop("required", None)
        if name in ("Cohort", "Simulation", "NullCheck"):
            block["properties"]["like"] = {"type": "string"}
    return found


if __name__ == "__main__":
    for file, text in files().items():
        file.write_text(text)
