"""What a run left under `tables/`."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from ract_lib.config import Cohort, Config
from ract_lib.errors import InputError
from ract_lib.experiments.background import is_ranked, strongest_first
from ract_lib.experiments.questions import QUESTION, questions_in
from ract_lib.records import where
from ract_lib.report.wording import listed
from ract_lib.stats.options import MATRIX_NAMES
from ract_lib.storage import FORMAT_VERSION, read_parquet


class Run:
    def __init__(self, out: Path):
        record = _read_record(out / "tables" / "run.json")
        self.config = Config.model_validate(record["config"], context={"folder": out})
        self.folder = out
        self.versions: dict[str, str] = record["versions"]
        self.kernel: str = record["kernel"]
        self.left_out: dict[str, str] = record["left_out"]
        self.tables = {
            name: read_parquet(out / "tables" / f"{name}.parquet") for name in record["tables"]
        }
        self.cohorts = {
            row.cohort: CohortRun(self, row.cohort, self.config.cohorts[row.cohort], row)
            for row in self.rows("cohorts").itertuples()
        }

    def rows(self, table: str, **wanted: Any) -> pd.DataFrame:
        """A table that nothing made has no rows."""
        return where(self.tables.get(table, pd.DataFrame()), **wanted)


@dataclass(frozen=True)
class CohortRun:
    run: Run
    name: str
    settings: Cohort
    overview: Any  # its row of `cohorts`

    def rows(self, table: str, **wanted: Any) -> pd.DataFrame:
        return self.run.rows(table, cohort=self.name, **wanted)

    def question(self, test: Any) -> "Question":
        return Question(self, test)

    @property
    def detailed(self) -> list["Question"]:
        """Those that get figures, the strongest first."""
        keys = questions_in(self.rows("spectrum"))
        return [each for each in map(self.question, self.results.itertuples()) if each.key in keys]

    @property
    def title(self) -> str:
        return self.settings.title or self.name

    @property
    def alpha(self) -> float:
        return self.run.config.alpha

    @property
    def matrix(self) -> str:
        return MATRIX_NAMES[self.settings.matrix]

    @property
    def groups(self) -> list[str]:
        return self.rows("groups")["group"].tolist()

    @property
    def method(self) -> str:
        return self.settings.leading_method

    @property
    def results(self) -> pd.DataFrame:
        """That method's tests, the strongest first."""
        return self.results_of(self.method)

    def results_of(self, method: str) -> pd.DataFrame:
        return strongest_first(self.rows("tests", method=method), self.alpha)

    @property
    def is_ranked(self) -> bool:
        """By how its sets compare with random ones."""
        return is_ranked(self.rows("tests"))

    def overall(self, table: str) -> pd.DataFrame:
        """Of `omnibus` or `trends`, by the leading method, or else by the first that has any."""
        if (tests := self.rows(table)).empty:
            return tests
        method = self.method if self.method in set(tests["method"]) else tests["method"].iloc[0]
        return strongest_first(where(tests, method=method), self.alpha)

    def groups_of(self, omnibus: Any) -> pd.DataFrame:
        """In the order in which they left the pool."""
        groups = self.rows("omnibus_groups", gene_set=omnibus.gene_set, method=omnibus.method)
        return groups.sort_values(
            ["adjusted_pvalue", "step", "effect"], ascending=[True, True, False]
        )

    def odd_groups(self, omnibus: Any) -> str:
        groups = self.groups_of(omnibus)
        odd = groups.loc[groups["stands_out"], "group"].tolist()
        return "all" if len(odd) == len(groups) else listed(odd or ["none"])

    @property
    def is_single(self) -> bool:
        return not self.overview.is_scan and len(self.groups) == 2

    @property
    def decisive(self) -> str:
        """The column of `tests` that is compared with alpha."""
        return "qvalue" if self.overview.is_scan else "holm_pvalue"

    @property
    def decisive_name(self) -> str:
        return "q" if self.overview.is_scan else "Holm-adjusted p"

    @property
    def discoveries(self) -> int:
        return self.discoveries_of(self.method)

    def discoveries_of(self, method: str) -> int:
        return int((self.results_of(method)[self.decisive] <= self.alpha).sum())

    def notices(self, level: str) -> list[str]:
        return [notice.text for notice in self.rows("notices", level=level).itertuples()]

    def at_main_cutoff(self, rates: pd.DataFrame) -> pd.DataFrame:
        """Keep RACT's rows at the cohort's own cutoff, or else at the nearest one scored."""
        if rates.empty or rates["cutoff"].isna().all():
            return rates
        cutoffs = rates["cutoff"].dropna().unique()
        main = min(cutoffs, key=lambda cutoff: abs(cutoff - self.settings.variance_cutoff))
        return rates[rates["cutoff"].isna() | (rates["cutoff"] == main)]


@dataclass(frozen=True)
class Question:
    """One set of features in one pair of groups."""

    cohort: CohortRun
    test: Any  # its row of `tests`

    @property
    def key(self) -> tuple[str, ...]:
        return tuple(getattr(self.test, column) for column in QUESTION)

    def rows(self, table: str, **wanted: Any) -> pd.DataFrame:
        return self.cohort.rows(table, **dict(zip(QUESTION, self.key, strict=True)), **wanted)

    def found(self, table: str) -> pd.DataFrame:
        """Those of its `features` or `pairs` that differ."""
        rows = self.rows(table)
        return rows[rows["adjusted_pvalue"] <= self.cohort.alpha] if len(rows) else rows

    @property
    def differs(self) -> bool:
        return bool(getattr(self.test, self.cohort.decisive) <= self.cohort.alpha)

    @property
    def parts(self) -> list[str]:
        """What sets it apart from the cohort's others."""
        cohort, test = self.cohort, self.test
        parts = [test.gene_set] if cohort.overview.is_scan else []
        return parts + ([f"{test.group1} against {test.group2}"] if len(cohort.groups) > 2 else [])

    @property
    def name(self) -> str:
        return ", ".join(self.parts)


def _read_record(path: Path) -> dict[str, Any]:
    try:
        record: dict[str, Any] = json.loads(path.read_text(encoding="utf-8"))
    except (OSError, ValueError) as error:
        raise InputError(f"cannot be read ({error}); run the workflow again", path) from None
    if record["format_version"] > FORMAT_VERSION:
        raise InputError("was written by a later release; upgrade RACT", path)
    return record
