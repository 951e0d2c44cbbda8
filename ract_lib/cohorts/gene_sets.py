"""Read the gene sets that a cohort asks for."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from ract_lib.cohorts.gene_ids import GeneMapping
from ract_lib.cohorts.prepared import InputFile
from ract_lib.config.services import GeneSetSource
from ract_lib.errors import InputError
from ract_lib.readers import read_gene_sets
from ract_lib.readers.sets.gene_sets import given_name
from ract_lib.readers.sets.mappings import read_mapping
from ract_lib.records import GeneSet, Notice
from ract_lib.sources import load_hgnc, load_kegg
from ract_lib.storage import sha256
from ract_lib.wording import fold, listed, suggest


@dataclass(frozen=True)
class GeneSets:
    sets: tuple[GeneSet, ...]
    is_scan: bool
    file: InputFile
    notices: tuple[Notice, ...] = ()
    mapping: GeneMapping | None = None
    mapping_file: InputFile | None = None

    @property
    def files(self) -> tuple[InputFile, ...]:
        return tuple(dict.fromkeys(filter(None, (self.file, self.mapping_file))))


def read_sets(
    source: GeneSetSource | None, kegg_file: Path | None = None, hgnc_file: Path | None = None
) -> GeneSets | None:
    """The one set to test, or all to scan. The files are those of `fetch_kegg` and `fetch_hgnc`."""
    if source is None:
        return None
    path = kegg_file if source.kegg else source.path
    if path is None:
        raise InputError("needs a path, or a KEGG pathway that has been fetched", place="gene_set")
    notices: list[Notice] = []
    if source.kegg:
        sets, about = load_kegg(path)
        notices += about
    else:
        sets = read_gene_sets(path, notices)
    if source.name is not None:
        sets = [_named(sets, source.name, path)]
    is_scan = source.name is None and (len(sets) > 1 or source.is_kegg_scan)
    mapping = _mapping(source.mapping, hgnc_file, notices) if source.mapping else (None, None)
    file = InputFile(str(path), sha256(path))
    return GeneSets(tuple(sets), is_scan, file, tuple(notices), *mapping)


def _mapping(
    asked: str | Path, hgnc_file: Path | None, notices: list[Notice]
) -> tuple[GeneMapping, InputFile]:
    if isinstance(asked, Path):
        table, file = read_mapping(asked), InputFile(str(asked), sha256(asked))
        name, origin = asked.name, f"SHA-256 {file.sha256[:12]}"
    elif hgnc_file:
        table, day = load_hgnc(hgnc_file)
        file = InputFile(str(hgnc_file), sha256(hgnc_file))
        name, origin = "HGNC's table of human genes", f"downloaded on {day}"
    else:
        raise InputError("HGNC's table must be fetched before it is read", place="gene_set.mapping")
    changed = f", last changed on {table.changed}" if table.changed else ""
    notices += [Notice(f"Gene ids: {name}{changed}, {origin}."), *table.notices]
    return GeneMapping(table.genes, name), file


def _named(sets: Sequence[GeneSet], name: str, path: Path) -> GeneSet:
    named = (
        [each for each in sets if each.name == name]
        or [each for each in sets if fold(each.name) == fold(name)]
        or [each for each in sets if fold(given_name(each.name)) == fold(name)]
    )
    if not named:
        hint = suggest(name, (each.name for each in sets))
        raise InputError(f"has no set named '{name}'; {hint}", path)
    if len(named) > 1:
        choices = listed(each.name for each in named)
        raise InputError(f"has several sets named '{name}'; set `name` to one of {choices}", path)
    return named[0]
