"""Finding one file per sample, by a path with `{sample}` in it."""

import glob
import re
from pathlib import Path

from ract_lib.config.inputs import FeatureSource
from ract_lib.errors import InputError

PLACEHOLDER = "{sample}"


def is_pattern(path: Path) -> bool:
    return PLACEHOLDER in str(path)


def needs_pattern(path: Path, format: str) -> InputError:
    return InputError(
        f"holds a single sample ({format} format); to read one such file per sample, put "
        "{sample} in the path, where the file's or folder's name has the sample id",
        path,
    )


def find_samples(pattern: Path, source: FeatureSource) -> dict[str, Path]:
    """Return each sample's file, by id. `{sample}` may repeat, and `*` stands for any text."""
    pieces = re.split(r"(\{sample\}|\*)", pattern.as_posix())
    wildcard, expression, seen = "", "", False
    for piece in pieces:
        if piece == PLACEHOLDER:
            expression += "(?P=sample)" if seen else "(?P<sample>[^/]+?)"
            seen = True
        else:
            expression += "[^/]*" if piece == "*" else re.escape(piece)
        wildcard += "*" if piece in (PLACEHOLDER, "*") else glob.escape(piece)
    files: dict[str, Path] = {}
    ignored = (source.atlas, source.labels, source.mask)
    for path in sorted(map(Path, glob.glob(wildcard))):  # noqa: PTH207 (an absolute pattern)
        found = re.fullmatch(expression, path.as_posix())
        if not found or path.is_dir() or path in ignored or path.name.startswith("~$"):
            continue
        if files.setdefault(found["sample"], path) != path:
            raise InputError(
                f"duplicate sample id '{found['sample']}', which {files[found['sample']]} has "
                "too; narrow the pattern",
                path,
            )
    if not files:
        raise InputError("no file matches this pattern", pattern)
    return dict(sorted(files.items()))
