"""Which column of a table holds the ids: the one whose values the other file has too."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property

from ract_lib.readers import columns as known
from ract_lib.readers.samples.ids import IdPool, is_run
from ract_lib.readers.tabular import Table, name_key
from ract_lib.readers.tabular.cells import MISSING, is_fraction

_COUNTER_NAME = re.compile(
    r"|#|x(\.\d)?|\.\.\.\d|unnamed\W*\d(\.\d)?|index|level_0|row(\W?n(o|um|umber))?|obs", re.I
)
_ID_NAME = re.compile(r"(?i:(^|[\W_])(id|no|nr|number|code|key))\.?$|[a-z]I[Dd]$")
_DATE = re.compile(r"\d{4}-\d\d-\d\d([ T][\d:.]+)?|\d\d?[/.]\d\d?[/.]\d{4}")
_LEADING_COLUMNS = 12  # numbers further along are taken for ids only by their name
_MOSTLY = 0.6  # distinct: a column with the odd repeat holds ids and a mistake


@dataclass(frozen=True)
class Candidate:
    """A column that may hold ids. A label is empty where its cell is missing."""

    column: int
    name: str
    labels: Sequence[str]
    is_text: bool
    is_plain_number: bool = False  # nothing but its values could mark it as ids

    @cached_property
    def distinct(self) -> set[str]:
        return set(self.labels) - {""}

    @cached_property
    def is_named(self) -> bool:
        return name_key(self.name) in known.SAMPLE_IDS or (self.is_text and not self.name)

    @cached_property
    def is_varied(self) -> bool:
        return len(self.distinct) > len(self.labels) * _MOSTLY

    @cached_property
    def has_repeats(self) -> bool:
        return len(self.distinct) < sum(map(bool, self.labels))

    @cached_property
    def may_count_rows(self) -> bool:
        return is_run(self.labels)


def is_counter(table: Table, column: int) -> bool:
    """Tell whether a column numbers the rows, as pandas and R do, if sorted or thinned since."""
    if len(table.header) < 2 or not _COUNTER_NAME.fullmatch(table.header[column]):
        return False
    cells = table.column(column)
    if not all(re.fullmatch(r"0|[1-9][0-9]{0,8}", cell) for cell in cells):
        return False
    return min(map(int, cells), default=0) <= max(10, len(cells) / 4)


def candidates(table: Table, excluded: Collection[str] = ()) -> list[Candidate]:
    """Return the columns that could hold ids, the best-named first. Counters are not among them."""
    first = _first_past_counters(table)
    descriptions = {*known.SUBJECT_DESCRIPTIONS, *known.SESSIONS, *excluded} - {
        *known.SAMPLE_IDS,
        *known.PATIENT_IDS,
        "rid",
    }
    marked = {first, *table.text_columns}
    marked.update(n for n, key in enumerate(table.keys) if key in known.SAMPLE_IDS)
    marked.update(n for n, name in enumerate(table.header) if _ID_NAME.search(name))
    leading = range(first, min(_LEADING_COLUMNS, len(table.header)))
    columns = sorted({*marked, *(n for n in leading if not is_counter(table, n))})
    columns = [n for n in columns if table.keys[n] not in descriptions]
    found = []
    for n, cells in zip(columns, zip(*table.grid(columns), strict=True), strict=False):
        labels = ["" if cell.lower() in MISSING else cell for cell in cells]
        each = Candidate(n, table.header[n], labels, n in table.text_columns, n not in marked)
        if each.is_plain_number and (each.has_repeats or not all(map(str.isdecimal, labels))):
            continue
        # In AFQ's subjects.csv, `patient` is a diagnosis coded 0 or 1.
        is_code = (
            len(each.distinct) <= 2 and not each.is_varied and not (n == first and each.is_named)
        )
        if not is_code and any(map(_could_be_id, labels[:100])):
            found.append(each)
    return sorted(found, key=_rank_of_name)


def best_match(
    columns: Sequence[Candidate], theirs: IdPool, their_names: Collection[str]
) -> list[Candidate]:
    """Return the column that shares the most ids with another file, then any that come close.

    Small numbers match by chance, so they yield to any column that has better credentials.
    """
    if not theirs:
        return []
    shared_names = set(map(name_key, their_names)) - {""}
    # Where ids were expected and are all found, other text need not be searched.
    if any(each.is_named and each.is_text and theirs.equals(each.labels) for each in columns):
        columns = [each for each in columns if each.is_named]
    hits = [(each, theirs.count(each.distinct)) for each in columns]
    hits = [
        (c, n)
        for c, n in hits
        if not c.is_plain_number or n >= 0.9 * min(len(c.labels), len(theirs))
    ]
    hits = [(c, n) for c, n in hits if n and (c.is_named or n >= len(c.labels) / 10 or c.is_varied)]
    fair = [each for each, count in hits if count >= min(len(each.distinct), len(theirs)) / 4]

    def is_shared(each: Candidate) -> bool:
        return name_key(each.name) in shared_names

    def is_trusted(each: Candidate) -> bool:
        return each.is_text or each.is_named or is_shared(each)

    def is_no_chance(each: Candidate) -> bool:
        is_long = min(map(len, each.distinct)) > len(str(len(each.labels)))
        is_unique = len(each.distinct) >= 0.9 * len(each.labels)
        return (
            is_unique and not each.may_count_rows and (each.is_text or is_shared(each) or is_long)
        )

    def score(each: Candidate, count: float) -> tuple[float, int, bool]:
        weight = (1 if each.is_named else 0.8) * (1.1 if is_shared(each) else 1)
        return weight * count, len(each.distinct), not each.may_count_rows

    if any(map(is_no_chance, fair)):
        hits = [(each, count) for each, count in hits if not each.may_count_rows]
    if any(is_trusted(each) for each, _ in hits if each in fair):
        hits = [(each, count) for each, count in hits if is_trusted(each)]
    hits.sort(key=lambda hit: score(*hit), reverse=True)
    return [
        each
        for each, count in hits
        if each is hits[0][0]
        or (count >= 0.9 * hits[0][1] and is_shared(each) >= is_shared(hits[0][0]))
    ]


def by_name(table: Table) -> int:
    """Choose without another file: the best-named column, or else the first but for counters."""
    first = _first_past_counters(table)
    if not table.header[first] and first in table.text_columns:  # R's row names
        return first
    named = [column for name in known.SAMPLE_IDS if (column := table.find(name)) is not None]
    distinct = {n: len(set(table.column(n))) for n in (*named, first)}
    varied = [n for n in named if distinct[n] > len(table.rows) * _MOSTLY]
    if varied:
        return varied[0]
    if distinct[first] == len(table.rows) and (
        first in table.text_columns
        or not table.header[first]
        or _ID_NAME.search(table.header[first])
    ):
        return first
    return next((n for n in named if distinct[n] > 2 or n == first), 0)


def _first_past_counters(table: Table) -> int:
    return next((n for n in range(len(table.header)) if not is_counter(table, n)), 0)


def _could_be_id(label: str) -> bool:
    return bool(label) and not is_fraction(label) and not _DATE.fullmatch(label)


def _rank_of_name(each: Candidate) -> int:
    key = name_key(each.name)
    if key in known.SAMPLE_IDS:
        return known.SAMPLE_IDS.index(key)
    return -1 if each.is_named else len(known.SAMPLE_IDS)
