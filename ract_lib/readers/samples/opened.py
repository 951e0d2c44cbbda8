"""A sample sheet that has been read, but whose ids are chosen once the features' are known."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import pandas as pd

from ract_lib.config.selection import Selection
from ract_lib.errors import InputError
from ract_lib.readers import columns as known
from ract_lib.readers.samples import clinical
from ract_lib.readers.samples.conditions import level_key, unwanted_ids
from ract_lib.readers.samples.embedded import session_in
from ract_lib.readers.samples.id_columns import (
    Candidate,
    best_match,
    by_name,
    candidates,
    is_counter,
)
from ract_lib.readers.samples.ids import IdPool, is_run, loose_id, match_ids, unambiguous
from ract_lib.readers.samples.repeats import chosen_rows, merged
from ract_lib.readers.samples.sheets import described
from ract_lib.readers.samples.vectors import UNNAMED
from ract_lib.readers.tabular import Table, name_key
from ract_lib.records import Notice
from ract_lib.wording import counted, listed

_IMAGING_IDS = ("participant_id", "subjectID", "subject_id")  # BIDS; ENIGMA and AFQ; TractSeg


@dataclass(frozen=True)
class OpenedSheet:
    table: Table
    stated_id: str | None = None
    by_order: bool = False
    select: Selection = field(default_factory=Selection)
    used: Collection[str] | None = None  # the `name_key` of each column that matters; default all
    needs_ids: bool = False

    @cached_property
    def id_columns(self) -> list[Candidate]:
        """The columns that may hold the ids, the likeliest first."""
        table = self.table
        if self.by_order or table.header == [UNNAMED]:
            return []
        if (gdc := self._gdc_rows) is not None:
            return [Candidate(0, gdc.index.name or "", gdc.index.tolist(), True)]
        if self.stated_id is not None:
            return [self._column(table.require(self.stated_id))]
        found, usual = candidates(table, self.used or ()), by_name(table)
        numbers = [each for each in found if each.is_plain_number]
        found = [each for each in found if not each.is_plain_number]
        if not any(each.is_named or each.is_varied for each in found):
            found = [each for each in found if len(each.distinct) ** 2 > len(table.rows)]
        if not found and is_counter(table, 0):
            return [self._column(0), *numbers]
        found.sort(key=lambda each: each.column != usual)
        return [*found, *numbers]

    @cached_property
    def lacks_ids(self) -> bool:
        """Tell whether no column is sure to be more than a counter or a covariate."""
        if self.needs_ids or (self.id_columns and (self.stated_id or self._gdc_rows is not None)):
            return False
        return all(
            each.is_plain_number or (each.may_count_rows and is_counter(self.table, each.column))
            for each in self.id_columns
        )

    def unwanted_ids(self) -> set[str]:
        if self._gdc_rows is not None or self.lacks_ids:
            return set()
        return unwanted_ids(self.table, self.id_columns[0].labels, self.select)

    def rows_for(
        self, ids: Sequence[str], id_name: str = "", about: pd.DataFrame | None = None
    ) -> tuple[pd.DataFrame, list[Notice]]:
        """Return a row for each id of the sheet, given the features' `ids` and own columns."""
        if (gdc := self._gdc_rows) is not None:
            return gdc, []
        pool = IdPool(ids)
        if self.lacks_ids and ids:
            has_ids = not (id_name == UNNAMED or is_run([name.lstrip("VX") for name in ids]))
            if not has_ids or not best_match(self.id_columns, pool, [id_name]):
                return self._in_order(ids, has_ids)
        about = pd.DataFrame() if about is None else about
        for link in (name for name in about if name_key(name) in known.LINKS):
            if not best_match(self.id_columns, pool, [id_name]):
                pool, id_name = IdPool(about[link].dropna()), link
        chosen, notices = self._choose([*self.id_columns, *self._with_session(ids)], pool, id_name)
        sessions = _sessions(about, chosen.distinct)
        rows, remarks = chosen_rows(self.table, chosen.labels, self.select, sessions)
        table, labels = self.table.take(rows), [chosen.labels[row] for row in rows]
        measured = pool.among(labels) if ids else set(labels)
        measured -= unwanted_ids(table, labels, self.select)
        sheet = _described(table, labels, chosen)
        sheet, merges = merged(sheet, table, chosen.column, measured, self.used)
        return sheet, [*notices, *remarks, *merges]

    @cached_property
    def _gdc_rows(self) -> pd.DataFrame | None:
        table, stated = self.table, self.stated_id
        if clinical.is_gdc_sample_sheet(table):
            if stated is None or table.require(stated) == table.require("Sample ID"):
                return clinical.by_barcode(clinical.gdc_files(table))
            return clinical.gdc_files(table, stated)
        return clinical.gdc_patients(table, stated) if clinical.is_gdc_clinical(table) else None

    def _column(self, at: int) -> Candidate:
        table = self.table
        return Candidate(at, table.header[at], table.present(at), at in table.text_columns)

    def _with_session(self, ids: Sequence[str]) -> list[Candidate]:
        """BIDS tables keep apart the two halves of `ids` such as `sub-01_ses-2`."""
        at = self.table.find(*known.SESSIONS)
        people = next((each for each in self.id_columns if each.is_named), None)
        if at is None or people is None or any(map(session_in, people.labels)):
            return []
        spelt = {level_key(name, "session"): name for name in map(session_in, ids) if name}
        visits = (spelt.get(level_key(cell, "session"), cell) for cell in self.table.column(at))
        labels = [
            name and f"sub-{name.removeprefix('sub-')}_ses-{visit.removeprefix('ses-')}"
            for name, visit in zip(people.labels, visits, strict=True)
        ]
        return [replace(people, name="", labels=labels, is_text=True)] if spelt else []

    def _choose(
        self, columns: list[Candidate], pool: IdPool, id_name: str
    ) -> tuple[Candidate, list[Notice]]:
        usual = columns[0] if columns else self._column(0)
        chosen, *rivals = best_match(columns, pool, [id_name]) or [usual]
        file, notices = self.table.path.name, []
        if chosen is not usual and chosen.name:
            text = f"{file}: the ids were taken from '{chosen.name}', which matches the features'."
            notices.append(Notice(text))
        if len(pool) and self.stated_id is None and is_counter(self.table, chosen.column):
            notices.append(counter_warning(self.table, "samples"))
        if others := [each.name for each in rivals if _pair_otherwise(chosen, each, pool)]:
            text = (
                f"{file} was joined by '{chosen.name}', but {listed(others)} would match the "
                "features' ids as well, to other rows. samples.id_column settles which is meant."
            )
            notices.append(Notice(text, "warning"))
        return chosen, notices

    def _in_order(self, ids: Sequence[str], has_ids: bool) -> tuple[pd.DataFrame, list[Notice]]:
        table = self.table
        if len(ids) != len(table.rows):
            raise InputError(
                f"has no ids, so it can only be matched by order, but it describes "
                f"{counted(len(table.rows), 'sample')} and the features have {len(ids):,} "
                f"({listed(ids, 3)}). Check features.orientation, or set samples.id_column",
                table.path,
            )
        text = f"{table.path.name} was matched to the features by order, not by id"
        notice = Notice(f"{text}: its first entry to '{ids[0]}', and so on.")
        if has_ids and not self.by_order and table.header != [UNNAMED]:
            text += (
                ", as it has no ids. If both files list the samples in one order, say so with "
                "samples.by_order; otherwise set samples.id_column."
            )
            notice = Notice(text, "warning")
        return described(table, ids, range(len(table.header))), [notice]


def counter_warning(table: Table, block: str) -> Notice:
    text = (
        f"{table.path.name} has no ids but what look like row numbers, and was joined by those. "
        f"If they are the ids, give the column a name and set {block}.id_column."
    )
    return Notice(text, "warning")


def _pair_otherwise(one: Candidate, other: Candidate, pool: IdPool) -> bool:
    """Tell whether two columns hold the same ids, in other rows."""
    shared = pool.among(one.distinct & other.distinct)
    pairs = zip(one.labels, other.labels, strict=True)
    return any(a in shared and b in shared and loose_id(a) != loose_id(b) for a, b in pairs)


def _sessions(about: pd.DataFrame, ids: Collection[str]) -> dict[str, dict[str, str]]:
    """Return the sessions that the features' own files give, by column and the sheet's id."""
    if not (columns := [c for c in about if name_key(c) in known.SESSIONS]):
        return {}
    rows = unambiguous(match_ids(about.index, ids)[0])
    return {
        column: {rows[name]: cell for name, cell in about[column].dropna().items() if name in rows}
        for column in columns
    }


def _described(table: Table, labels: list[str], ids: Candidate) -> pd.DataFrame:
    name = table.header[ids.column]
    others = [n for n in range(len(table.header)) if n != ids.column or name != ids.name]
    sheet = described(table, labels, others).rename_axis(ids.name or None)
    if clinical.is_xena(table):
        return clinical.xena_samples(sheet)
    if clinical.is_cbioportal(table):
        return clinical.cbioportal_rows(sheet)
    return clinical.imaging_subjects(sheet) if name in _IMAGING_IDS else sheet
