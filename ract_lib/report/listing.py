"""The list that tells the report's figures from files that users put beside them."""

from pathlib import Path

LISTING = ".drawn"
FORMATS = {"png": {}, "pdf": {"CreationDate": None}}  # no date, so that reruns are identical


def drawn(folder: Path) -> list[str]:
    listing = folder / LISTING
    return listing.read_text(encoding="utf-8").split() if listing.exists() else []


def remove_drawn(folder: Path) -> None:
    stems = set(drawn(folder))
    for file in folder.glob("*.*"):
        if file.stem in stems and file.suffix[1:] in FORMATS:
            file.unlink()
    (folder / LISTING).unlink(missing_ok=True)
