"""Join the measured samples to what is known about them."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from ract_lib.cohorts.inputs import Inputs
from ract_lib.cohorts.labels import level_keys
from ract_lib.cohorts.ledger import Ledger
from ract_lib.config.cohort import Preparation
from ract_lib.errors import InputError
from ract_lib.readers import columns as known
from ract_lib.readers.samples.embedded import session_in
from ract_lib.readers.samples.ids import IdPool, match_ids
from ract_lib.readers.samples.vectors import UNNAMED
from ract_lib.readers.tabular.cells import name_key
from ract_lib.records import Notice
from ract_lib.wording import counted, listed, suggest

NOT_IN_SHEET = "not in the sample sheet"


@dataclass(frozen=True)
class _Origin:
    """The file that a column came from, and each sample's line in it."""

    path: Path | None
    lines: Mapping[str, int]


@dataclass(frozen=True)
class Roster:
    """Samples under the feature table's ids, sorted. Cells are text or missing."""

    table: pd.DataFrame
    origins: Mapping[str, _Origin]  # by column
    path: Path | None  # the file to mend when a column is absent
    sheet_ids: Mapping[str, str]  # each sample's row in the sample sheet
    is_gdc: bool
    sheet_id_column: str = ""

    def find(self, *names: str) -> pd.Series | None:
        """The first of these columns that exists and is not empty."""
        found = (self.table[column] for name in names for column in self._named(name))
        return next((cells for cells in found if cells.notna().any()), None)

    def column(self, name: str, key: str, ledger: Ledger) -> pd.Series:
        """The column that the setting `key` names, whatever its case and punctuation."""
        found = self._named(name)
        if not found:
            hint = suggest(name, self.table) if len(self.table.columns) else "give a sample sheet"
            raise self.error(f"there is no column '{name}', which {key} needs; {hint}")
        if len(found) > 1:
            raise self.error(f"'{name}' in {key} could be any of the columns {listed(found)}")
        if found[0] != name:
            ledger.note(f"The column '{found[0]}' was taken for '{name}'.")
        return self.table[found[0]]

    def keep(self, keep: pd.Series, reason: str, ledger: Ledger) -> "Roster":
        """Drop the other samples, for this reason. `keep` may cover more samples than are left."""
        mask = keep[self.table.index].to_numpy(dtype=bool)
        ledger.drop("sample", self.table.index[~mask], reason)
        return replace(self, table=self.table[mask])

    def only(self, ids: pd.Index) -> "Roster":
        return replace(self, table=self.table.loc[ids])

    def error(self, cause: str, name: str | None = None, sample: str | None = None) -> InputError:
        """An error that names the file, and the line, sample and column where they are known."""
        if name is None:
            return InputError(cause, self.path)
        column = next(iter(self._named(name)), name)
        origin = self.origins.get(column, _Origin(self.path, {}))
        place = [f"line {origin.lines[sample]}"] if sample and sample in origin.lines else []
        place += [f"sample '{sample}'"] if sample else []
        return InputError(cause, origin.path, ", ".join([*place, f"column '{column}'"]))

    def _named(self, name: str) -> list[str]:
        if name in self.table.columns:
            return [name]
        return [column for column in self.table.columns if _key(column) == _key(name)]


def join(settings: Preparation, inputs: Inputs, ledger: Ledger) -> Roster:
    """Where the sheet and the features' own files both have a column, the sheet's is used.

    The session is the exception: the features' files know best when they were measured.
    """
    features = inputs.features
    ids = pd.Index(sorted(features.values.index, key=_sort_key), dtype=object)
    own = pd.DataFrame(index=ids) if features.samples is None else features.samples
    path = settings.features.path
    origins = dict.fromkeys(own.columns, _Origin(path, own.attrs.get("lines", {})))
    table = _plain(own).reindex(ids)
    if (sessions := ids.map(session_in)).notna().any() and not _has_session(inputs):
        table["session"] = pd.Series(sessions, ids, dtype=object)
    is_gdc = features.format in ("gdc", "gdc_download")
    if inputs.sheet is None:
        return Roster(table, origins, path, {}, is_gdc)

    sheet, path = _plain(inputs.sheet.table), next(iter(inputs.sheet.files), None)
    name = "class" if _key(settings.group.column) in map(_key, table) else settings.group.column
    sheet = sheet.rename(columns={UNNAMED: name})
    sheet = sheet.drop(columns=_outdated(sheet, table))
    rows = _match(table, sheet.index, path, ledger)
    rows = dict(sorted(rows.items(), key=lambda pair: _sort_key(*pair)))
    ledger.drop("sample", (name for name in ids if name not in rows), NOT_IN_SHEET)
    unmeasured = set(sheet.index) - set(rows.values())
    gone = IdPool(item.name for item in features.dropped if item.kind == "sample")
    unmeasured -= gone.among(unmeasured)
    ledger.drop("sample", sorted(unmeasured), "in the sample sheet, but has no measurements")

    stated = sheet.loc[list(rows.values())].set_axis(pd.Index(list(rows), dtype=object))
    _warn_of_disagreement(stated, table.loc[stated.index], settings.group.column, ledger)
    superseded = set(map(_key, stated.columns))
    others = [column for column in table.columns if _key(column) not in superseded]
    lines = inputs.sheet.table.attrs.get("lines", {})
    origin = _Origin(path, {name: lines[row] for name, row in rows.items() if row in lines})
    table = pd.concat([stated, table.loc[stated.index, others]], axis=1)
    origins |= dict.fromkeys(stated.columns, origin)
    return Roster(table, origins, path, rows, is_gdc, inputs.sheet.table.index.name or "")


def _key(name: str) -> str:
    return name_key(name) or name


def _warn_of_disagreement(
    sheet: pd.DataFrame, own: pd.DataFrame, group: str, ledger: Ledger
) -> None:
    """What cannot change, and is coded alike in both files, shows whether rows are paired right."""
    theirs = {_key(name): name for name in own.columns}
    for name in sheet.columns:
        if _key(name) in theirs and _key(name) in (_key(group), "sex", "gender"):
            one, other = level_keys(sheet[name]), level_keys(own[theirs[_key(name)]])
            differs = (one != other) & one.notna() & other.notna()
            if differs.any() and set(one.dropna()) == set(other.dropna()):
                ledger.warn(
                    f"The sample sheet and the features' file disagree on '{name}' for "
                    f"{counted(differs.sum(), 'sample')} ({listed(sheet.index[differs], 4)}); the "
                    "sheet's was used. Check them, and samples.id_column and features.id_column."
                )


def _has_session(inputs: Inputs) -> bool:
    tables = (inputs.features.samples, inputs.sheet.table if inputs.sheet else None)
    return any(_key(name) == "session" for each in tables if each is not None for name in each)


def _outdated(sheet: pd.DataFrame, own: pd.DataFrame) -> list[str]:
    measured = set(map(_key, own.columns)).intersection(known.SESSIONS)
    return [name for name in sheet.columns if _key(name) in measured]


def _plain(table: pd.DataFrame) -> pd.DataFrame:
    """Without `attrs`, which pandas copies at every step."""
    return pd.DataFrame(table.to_numpy(dtype=object), table.index, table.columns, dtype=object)


def _match(
    table: pd.DataFrame, sheet_ids: pd.Index, path: Path | None, ledger: Ledger
) -> dict[str, str]:
    """Each sample's row in the sheet, by its id or else by another that its own files give."""
    rows, notices = match_ids(table.index, sheet_ids)
    for column in (name for key in known.LINKS for name in table.columns if _key(name) == key):
        if not rows:
            aliases = table[column].dropna()
            found, notices = match_ids(aliases.unique(), sheet_ids)
            rows = {name: found[alias] for name, alias in aliases.items() if alias in found}
            notices += (Notice(f"Samples were joined to the sample sheet by {column}."),)
    if not rows:
        raise InputError(
            f"has no sample id in common with the features: it has {listed(sheet_ids, 3)}, and "
            f"they have {listed(table.index, 3)}. Check samples.id_column and "
            "features.orientation; files without ids need samples.by_order",
            path,
        )
    ledger.notices.extend(notices)
    return rows


def _sort_key(name: str, in_sheet: str = "") -> tuple[str, str]:
    """Order by the fuller spelling of an id, blind to what R and changes of case do to it.

    The order fixes the permutations, so a respelt file must give the clean file's.
    """
    spellings = (re.sub(r"\W", ".", each.casefold()) for each in (name, in_sheet))
    return max((re.sub(r"^x(?=\d)", "", each) for each in spellings), key=len), name
