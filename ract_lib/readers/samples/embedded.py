"""Ids that sit inside longer names: paths, file names and BIDS names."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator

_LONGER_NAME = re.compile(r"[/\\]|\.[a-z][a-z0-9]{1,4}$|(^|_)sub[-.][^\W_]+[_.][a-z]", re.I)
_WORD = re.compile(r"[^\W_]+")
_MOST_WORDS = 8  # in an id; an aliquot's barcode has seven
_BIDS_PERSON = re.compile(r"(?<![^\W_])sub[-.][^\W_]+(?=.*(?<![^\W_])(ses|run|acq)[-.])", re.I)
_VISIT = re.compile(
    r"(.*?\d[^\W_]*?)[-_. ](?:(?:ses|session|visit|v|tp|timepoint|scan|wave|mr)[-_.]?\d{1,2}[a-z]?"
    r"|ses-[^\W_]+|baseline|bl|follow[-_]?up\d?|fu\d?|(?:re)?test|rescan|pre|post)(?![^\W_])",
    re.I,
)
_BIDS_SESSION = re.compile(r"(?<![^\W_])ses[-.]([^\W_]+)", re.I)


def held_ids(names: Collection[str], ids: Iterable[str]) -> dict[str, list[str]]:
    """Return the `ids` that each name holds as whole words, for the names that hold any."""
    longer = [name for name in names if _LONGER_NAME.search(name)]
    if not longer:
        return {}
    by_words = defaultdict(list)
    for each in ids:
        by_words[_key(_words(each))].append(each)
    # Most columns hold no ids, which a thousand names show as well as all do.
    if not any(_longest(name, by_words) for name in sorted(longer)[:: 1 + len(longer) // 1000]):
        return {}
    found = {name: _longest(name, by_words) for name in longer}
    # A folder that every path shares, such as `2024`, names no sample.
    uses = Counter(key for keys in found.values() for key in keys)
    shared = {key for key, count in uses.items() if count == len(longer) > 2}
    held = {
        name: [i for key in sorted(found[name] - shared) for i in by_words[key]] for name in found
    }
    return {name: inside for name, inside in held.items() if inside}


def person_in(name: str) -> str | None:
    """Return the person's part of an id that names a visit too, such as `sub-01_ses-2`."""
    if bids := _BIDS_PERSON.search(name):
        return bids[0]
    return visit[1] if (visit := _VISIT.match(name)) else None


def session_in(name: str) -> str | None:
    return session[1] if (session := _BIDS_SESSION.search(name)) else None


def _words(name: str) -> list[str]:
    return _WORD.findall(name.casefold())


def _key(words: list[str]) -> str:
    key = " ".join(words).removeprefix("sub ")
    return key.lstrip("0") or "0" if key.isdecimal() else key


def _spans(words: list[str]) -> Iterator[tuple[int, int]]:
    # In a BIDS name the id starts at `sub`: the 2 of `ses-2` is nobody's.
    starts = [n for n, word in enumerate(words) if word == "sub"] or range(len(words))
    for start in starts:
        for end in range(start + 1, min(start + _MOST_WORDS, len(words)) + 1):
            yield start, end


def _longest(name: str, known: Collection[str]) -> set[str]:
    """`S1_2.bam` holds `S1_2`, and `S1` only if there is no such id."""
    words = _words(name)
    keys = {span: key for span in _spans(words) if (key := _key(words[slice(*span)])) in known}
    return {
        key
        for (start, end), key in keys.items()
        if not any(a <= start and end <= b and other != key for (a, b), other in keys.items())
    }
