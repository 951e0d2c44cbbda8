"""Matching the ids of a feature table to a sample sheet's, when tools have respelt them."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable, Sequence
from functools import cached_property, lru_cache

from ract_lib.errors import InputError
from ract_lib.readers.samples.embedded import held_ids
from ract_lib.records import Notice

_BARCODE = re.compile(r"TCGA[-._][A-Z0-9]{2}[-._][A-Z0-9]{4}(?![A-Z0-9])", re.IGNORECASE)
# Where a barcode may end: centre, plate, analyte, portion, vial, sample, patient.
_BARCODE_LENGTHS = (28, 25, 20, 19, 16, 15, 12)


def _as_r_writes(name: str) -> str:
    return re.sub(r"^x(?=[\d._])", "", re.sub(r"\W", ".", name.casefold()))


def _without_zeros(name: str) -> str:
    return re.sub(r"^0*(\d+)(\.0)?$", r"\1", _as_r_writes(name))


@lru_cache(maxsize=2**18)  # each column that may hold ids is tried against the same ones
def _without_bids_prefix(name: str) -> str:
    return _without_zeros(_as_r_writes(name).removeprefix("sub."))


# Each step also ignores what the steps before it do.
_RESPELLINGS: tuple[tuple[str, Callable[[str], str]], ...] = (
    ("letter case", str.casefold),
    ("R's changes to names (dots, a leading X)", _as_r_writes),
    ("leading zeros", _without_zeros),
    ("the BIDS prefix 'sub-'", _without_bids_prefix),
)


def match_ids(
    feature_ids: Iterable[str], sheet_ids: Iterable[str]
) -> tuple[dict[str, str], tuple[Notice, ...]]:
    """Map each feature-table id that has a row in the sheet to that row's id, and say how.

    Exact matches come first. Matches are one to one, except that several TCGA samples may share
    their patient's row, and several files or sessions the row of the id in their names. An id that
    fits several rows equally well is an `InputError`.
    """
    wanted, rows = list(feature_ids), dict.fromkeys(sheet_ids)
    matches = {name: name for name in wanted if name in rows}
    steps = {}
    for difference, key in _RESPELLINGS:
        taken = set(matches.values())
        names = _grouped((name for name in wanted if name not in matches), key)
        free = _grouped((row for row in rows if row not in taken), key)
        steps[difference] = _match_by_key(names, free, difference)
        matches |= steps[difference]
    barcodes = _match_barcodes([name for name in wanted if name not in matches], rows)
    matches |= barcodes
    steps["the length of TCGA barcodes"] = barcodes
    rest = [name for name in wanted if name not in matches]
    steps["the rest of a path or name"] = _match_held(rest, rows, set(matches.values()))
    matches |= steps["the rest of a path or name"]
    if not matches:
        matches = steps["an ending that all ids have"] = _match_without_ending(wanted, rows)
    notices = tuple(_explain(difference, found) for difference, found in steps.items() if found)
    return {name: matches[name] for name in wanted if name in matches}, notices


class IdPool:
    """One file's ids, as evidence of which labels in another are ids too."""

    def __init__(self, ids: Iterable[str]):
        self._ids = set(ids)

    def __len__(self) -> int:
        return len(self._ids)

    def equals(self, labels: Sequence[str]) -> bool:
        return len(labels) == len(self._ids) and set(labels) == self._ids

    def among(self, labels: Iterable[str]) -> set[str]:
        """Return the labels that `match_ids` could pair with one of these ids."""
        whole, partly = self._found(set(labels))
        return whole.union(partly)

    def count(self, labels: Iterable[str]) -> float:
        """Count such labels. One that is only part of an id, or holds one, counts for less."""
        whole, partly = self._found(set(labels))
        return len(whole) + 0.7 * len(set(partly.values()))

    @cached_property
    def _respelt(self) -> set[str]:
        return set(map(_without_bids_prefix, self._ids))

    @cached_property
    def _patients(self) -> set[str | None]:
        return set(map(patient_of, self._ids))

    def _found(self, labels: set[str]) -> tuple[set[str], dict[str, str]]:
        """Return the labels that are ids, and those that share a part with one, with that part."""
        if not self._ids:
            return set(), {}
        whole = labels & self._ids
        whole |= {label for label in labels - whole if _without_bids_prefix(label) in self._respelt}
        rest = labels - whole
        partly = {
            label: code for label in rest if (code := patient_of(label)) and code in self._patients
        }
        partly |= {label: ids[0] for label, ids in held_ids(rest - set(partly), self._ids).items()}
        if rest and not partly and len(whole) < len(self._ids):
            partly = {label: label for held in held_ids(self._ids, rest).values() for label in held}
        if not whole and not partly:
            partly = _match_without_ending(labels, self._ids)
        return whole, partly


def is_run(labels: Sequence[str]) -> bool:
    """Tell whether labels count up from 0 or 1, as row numbers do."""
    start = int(bool(labels) and labels[0] == "1")
    return all(label == str(number) for number, label in enumerate(labels, start))


def unambiguous(matches: dict[str, str]) -> dict[str, str]:
    """Keep the matches that have their row to themselves."""
    uses = Counter(matches.values())
    return {name: row for name, row in matches.items() if uses[row] == 1}


def loose_id(name: str) -> str:
    """Return a form that ids share whenever `match_ids` could pair them."""
    return _without_bids_prefix(patient_of(name) or name)


def patient_of(name: str) -> str | None:
    """Return the patient's part of a TCGA barcode, or None for any other id."""
    return _barcode(name)[:12] if _BARCODE.match(name) else None


def _barcode(name: str) -> str:
    return re.sub(r"[._]", "-", name.upper())


def _grouped(names: Iterable[str], key: Callable[[str], str]) -> dict[str, list[str]]:
    groups = defaultdict(list)
    for name in names:
        groups[key(name)].append(name)
    return groups


def _match_by_key(
    names: dict[str, list[str]], rows: dict[str, list[str]], difference: str
) -> dict[str, str]:
    matches = {}
    for key, alike in names.items():
        if key not in rows:
            continue
        if len(alike) > 1 or len(rows[key]) > 1:
            raise InputError(
                f"ids are ambiguous: {_quoted(alike)} in the features and {_quoted(rows[key])} in "
                f"the sample sheet differ only in {difference}; spell them alike in both files"
            )
        matches[alike[0]] = rows[key][0]
    return matches


def _match_barcodes(names: list[str], rows: Iterable[str]) -> dict[str, str]:
    by_patient = _grouped(filter(patient_of, rows), lambda row: _barcode(row)[:12])
    matches = {}
    for name in filter(patient_of, names):
        code = _barcode(name)
        relatives = _grouped(by_patient.get(code[:12], ()), _barcode)
        longer = [row for other in relatives if other.startswith(code) for row in relatives[other]]
        shorter = (relatives[code[:n]] for n in _BARCODE_LENGTHS if code[:n] in relatives)
        candidates = longer or next(shorter, [])
        if len(candidates) > 1:
            raise InputError(
                f"ids are ambiguous: the barcode '{name}' in the features fits "
                f"{_quoted(candidates)} in the sample sheet; keep one of those rows, or use a "
                "sheet with one row per patient"
            )
        if candidates:
            matches[name] = candidates[0]
    return matches


def _match_held(names: list[str], rows: Collection[str], taken: set[str]) -> dict[str, str]:
    """Match the names that hold a row's id, then those that a row's id holds."""
    found = held_ids(names, rows)
    rest = [name for name in names if name not in found]
    for row, inside in held_ids([row for row in rows if row not in taken], rest).items():
        for name in inside:
            found.setdefault(name, []).append(row)
    for name, fitting in found.items():
        if len(fitting) > 1:
            raise InputError(
                f"ids are ambiguous: '{name}' in the features fits {_quoted(fitting)} in the "
                "sample sheet; spell them alike in both files"
            )
    return {name: fitting[0] for name, fitting in found.items()}


def _match_without_ending(names: Collection[str], rows: Collection[str]) -> dict[str, str]:
    """The ending may be the names', or else the rows'."""
    return _match_stems(list(names), rows) or {
        name: row for row, name in _match_stems(list(rows), set(names)).items()
    }


def _match_stems(names: list[str], rows: Collection[str]) -> dict[str, str]:
    """Match `S01_counts` to `S01`, if every name ends so."""
    first = names[0] if len(names) > 2 else ""
    endings = (first[mark.start() :] for mark in re.finditer(r"[\W_]", first))
    ending = next((end for end in endings if all(name.endswith(end) for name in names)), None)
    stems = {name: name.removesuffix(ending) for name in names} if ending else {}
    return {name: stem for name, stem in stems.items() if stem in rows}


def _quoted(names: list[str]) -> str:
    return " and ".join(f"'{name}'" for name in names[:4])


def _explain(difference: str, found: dict[str, str]) -> Notice:
    name, row = next(iter(found.items()))
    ids = "1 sample id was" if len(found) == 1 else f"{len(found):,} sample ids were"
    return Notice(
        f"{ids} matched to the sample sheet by ignoring {difference}, such as '{name}' to '{row}'."
    )
