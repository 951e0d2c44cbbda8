"""Unique labels for samples and features, and what is known of each gene."""

import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path, PureWindowsPath

import numpy as np
import pandas as pd

from ract_lib.errors import InputError
from ract_lib.readers.columns import SUMMARIES
from ract_lib.readers.tabular import name_key
from ract_lib.records import ANNOTATION_COLUMNS, Dropped, FeatureTable, Notice
from ract_lib.wording import counted, listed

Place = Callable[[int], str]
Annotation = Mapping[str, Sequence[str | None]]

ENSEMBL_ID = re.compile(r"ENS[A-Z]*G\d{6,}(\.\d+)?")
_COUNTER_TOTAL = re.compile(  # STAR's, then HTSeq's, also as R respells them
    "N_(unmapped|multimapping|noFeature|ambiguous)"
    "|(X?__)?(no_feature|ambiguous|too_low_aQual|not_aligned|alignment_not_unique)"
)
_MONTH = "(jan|feb|mar|mär|mrz|apr|sep|sept|oct|okt|nov|dec|dez)"
_DATE = re.compile(
    rf"\d{{1,2}}[-/. ]+{_MONTH}\.?([-/ ]\d{{2,4}})?|{_MONTH}[-/ ]\d\d"
    r"|\d{4}-\d\d-\d\d([ T]00:00:00)?|\d{1,2}[/.]\d{1,2}[/.](\d\d|\d{4})",
    re.IGNORECASE,
)
_DATE_SERIALS = range(36_526, 51_136)  # Excel's numbers for the days of 2000 to 2039
_REPEATED = "a repeated gene; another of its entries is kept"
_STABLE_ID = rf"(?P<ensembl_id>{ENSEMBL_ID.pattern})"
_SYMBOL = r"(?P<symbol>[A-Za-z0-9][^|]*?)"
_COMPOUNDS = [
    re.compile(pattern)
    for pattern in (
        # What follows the id may also be the rest of its version, or a transcript's id.
        rf"{_STABLE_ID}(?:[_|:; -]+|\.(?=[A-Za-z])| ?\()(?!_?PAR_Y|\d+$|ENS[A-Z]*\d)"
        rf"{_SYMBOL}\)?(\|.*)?",
        rf"{_SYMBOL}(?:[_|:;. -]+| ?\(){_STABLE_ID}\)?",
        r"(?P<symbol>[^|]+)\|(?P<entrez_id>\d+)",  # Firehose
        r"(?P<symbol>[A-Z][A-Z0-9orf.@-]*) \((?P<entrez_id>\d+)\)",  # DepMap
    )
]


def require_unique(
    labels: Sequence[str], what: str, path: Path, place: Place, advice: str = ""
) -> None:
    first: dict[str, int] = {}
    for position, label in enumerate(labels):
        if not label:
            raise InputError(f"the {what} is empty", path, place(position))
        if first.setdefault(label, position) != position:
            raise InputError(
                f"duplicate {what} '{label}', which is also at {place(first[label])}{advice}",
                path,
                place(position),
            )


def date_notices(names: Sequence[str], path: Path) -> list[Notice]:
    """Warn of gene names that a spreadsheet made dates. 1-Mar may have been MARC1 or MARCH1."""
    dates = [name for name in names if _DATE.fullmatch(name)]
    digits = [name for name in names if name.isdecimal()]
    are_serials = all(len(n) == 5 and int(n) in _DATE_SERIALS for n in digits)
    if are_serials and len(digits) < len(names) / 2:
        dates += digits
    text = (
        f"{path.name}: Excel seems to have turned {counted(len(dates), 'gene name')} into dates "
        f"({listed(dates, 4)}), as it does with SEPT2 and MARCH1. They match no gene by name; "
        "restore the names, or use ids."
    )
    return [Notice(text, "warning")] if dates else []


def labelled(
    values: np.ndarray,
    samples: Sequence[str],
    features: Sequence[str],
    path: Path,
    place: Place,
    annotation: Annotation | None = None,
    genes: bool = False,
) -> FeatureTable:
    """Label samples-by-features `values`, leaving out totals and features without a name.

    Among `genes`, a repeated name goes to a protein-coding row, then to the highest mean. Any
    other repeated feature is an error. `place` tells where a feature stands in the file.
    """
    parts = _parts_of_labels(features)
    names, known = _annotated(list(features), {**parts, **(annotation or {})})
    reasons = {n: reason for n, name in enumerate(names) if (reason := not_data(name))}
    notices = date_notices(known.get("symbol", names), path)
    if parts:
        at = next(n for n, symbol in enumerate(parts["symbol"]) if symbol)
        pieces = " and ".join(f"'{cells[at]}'" for cells in parts.values() if cells[at])
        text = f"{path.name}: labels were split into symbol and id, as '{names[at]}' into"
        notices.append(Notice(f"{text} {pieces}."))
    repeats = _weaker_repeats(names, values, reasons, known.get("gene_type"))
    if genes or known or notices:
        reasons |= dict.fromkeys(repeats, _REPEATED)
    keep = [position for position in range(len(names)) if position not in reasons]
    require_unique([names[n] for n in keep], "feature", path, lambda n: place(keep[n]))
    if repeated := dict.fromkeys(names[position] for position in repeats):
        text = f"{path.name} repeats {counted(len(repeated), 'gene')} ({listed(repeated, 4)})"
        entry = "protein-coding entry, or else that" if "gene_type" in known else "entry"
        notices.append(Notice(f"{text}; of each, the {entry} with the highest mean was kept."))
    if not keep or not len(samples):
        cause = "none of its features has a name" if names and len(samples) else "it is empty"
        raise InputError(f"holds no measurements: {cause}", path)
    columns = pd.Index([names[position] for position in keep])
    described = {
        column: [known[column][position] or None for position in keep]
        for column in ANNOTATION_COLUMNS
        if column in known
    }
    gone = {
        n: f"{names[n]} ({place(n)})" if n in repeats else names[n] or place(n)
        for n in sorted(reasons)
    }
    values = values[:, keep] if reasons else values
    return FeatureTable(
        pd.DataFrame(values, pd.Index(samples), columns, copy=False),
        format="",  # `read_features` names it
        annotation=pd.DataFrame(described, columns, dtype=object) if described else None,
        dropped=tuple(Dropped("feature", name, reasons[n]) for n, name in gone.items()),
        notices=tuple(notices),
    )


def with_notices(features: FeatureTable, *notices: Notice) -> FeatureTable:
    return replace(features, notices=(*features.notices, *notices))


def prefaced(
    features: FeatureTable, notices: Sequence[Notice], dropped: Sequence[Dropped] = ()
) -> FeatureTable:
    """Put first what was remarked and left out before `features` were labelled."""
    notices, dropped = (*notices, *features.notices), (*dropped, *features.dropped)
    return replace(features, notices=notices, dropped=dropped)


def tract_name(cell: str) -> str:
    """SlicerDMRI names tracts by the paths of their files."""
    name, suffixes = re.subn(r"\.vt[kp]$", "", cell, flags=re.IGNORECASE)
    return PureWindowsPath(name).name if suffixes else name


def is_coding(gene_type: str) -> bool:
    return name_key(gene_type) == "proteincoding"


def not_data(name: str) -> str | None:
    """Return why a row with this label is not a feature, if it is not."""
    if not name:
        return "has no name or id"
    if _COUNTER_TOTAL.fullmatch(name) or (len(name) < 13 and name_key(name) in SUMMARIES):
        return "a total, not a feature"
    if "_PAR_Y" in name:
        return "the Y copy of a pseudoautosomal gene"
    return None


def _parts_of_labels(names: Sequence[str]) -> dict[str, list[str]]:
    """Split labels such as `ENSG00000141510.16_TP53` and `TP53|7157`, if many are alike."""
    some = names[:: max(1, len(names) // 200)]
    for pattern in _COMPOUNDS:
        # An Ensembl id is unmistakable; a number after a name may be anything.
        needed = 1 if "ensembl_id" in pattern.groupindex else len(some) * 0.8
        if some and sum(bool(pattern.fullmatch(name)) for name in some) >= needed:
            found = [pattern.fullmatch(name) for name in names]
            parts = {
                part: [each[part].strip("?") if each else "" for each in found]
                for part in sorted(pattern.groupindex, reverse=True)
            }
            return parts if any(parts["symbol"]) else {}
    return {}


def _annotated(names: list[str], given: Annotation) -> tuple[list[str], dict[str, list[str]]]:
    """Add what the labels themselves tell, and give a blank label the gene's other name."""
    known = {column: [cell or "" for cell in cells] for column, cells in given.items()}
    ensembl = [name if ENSEMBL_ID.fullmatch(name) else "" for name in names]
    if any(ensembl):
        stated = known.get("ensembl_id", ensembl)
        known["ensembl_id"] = [one or other for one, other in zip(stated, ensembl, strict=True)]
    if "ensembl_id" in known:
        known["ensembl_id"] = [cell.partition(".")[0] for cell in known["ensembl_id"]]
    for column in ("ensembl_id", "entrez_id", "symbol"):
        if column in known:
            names = [name or other for name, other in zip(names, known[column], strict=True)]
    return names, known


def _weaker_repeats(
    names: list[str], values: np.ndarray, gone: Mapping[int, str], types: list[str] | None
) -> set[int]:
    uses = Counter(names)
    repeated = [n for n, name in enumerate(names) if uses[name] > 1 and n not in gone]
    means = pd.DataFrame(values[:, repeated], columns=repeated).mean().fillna(-np.inf)
    best: dict[str, int] = {}
    ranked = means.sort_values(ascending=False, kind="stable").index
    for position in sorted(ranked, key=lambda n: not (types and is_coding(types[n]))):
        best.setdefault(names[position], position)
    return set(repeated) - set(best.values())
