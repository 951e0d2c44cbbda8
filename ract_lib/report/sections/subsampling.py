"""A cohort's power, estimated by subsampling."""

from collections.abc import Iterator

import pandas as pd

from ract_lib.experiments.subsamples import OVERALL
from ract_lib.report import wording
from ract_lib.report.blocks import Block, Fold, Section, Table, Text
from ract_lib.report.plots import power
from ract_lib.report.run import CohortRun, where
from ract_lib.report.sections.common import FLAG, cross_table, picture, rate_cell
from ract_lib.stats.methods import statistic_class
from ract_lib.stats.options import METHODS

# The table, column, format and meaning of each figure that is reported by cutoff.
BY_CUTOFF = {
    "power": ("power", "power", ".3f", "Power of RACT"),
    "mean K": ("power", "mean_k", ".1f", "Mean K"),
    "time": ("timing", "seconds", ".3f", "CPU seconds for one RACT test"),
}


def power_sections(cohort: CohortRun) -> list[Section]:
    rates, settings = cohort.at_main_cutoff(cohort.rows("power")), cohort.settings.power
    if settings is None or (rates.empty and cohort.rows("overall_power").empty):
        return []
    introduction = (
        f"Power is the share of {wording.count(settings.replicates, 'random subsample')} in which "
        f"a test finds a difference (p ≤ {cohort.alpha:g}, {settings.n_resamples:,} permutations "
        "each). It treats these samples as the population, chance differences included, so it is "
        "optimistic for a new study. Bands and bars are 95% Wilson intervals; the dotted line is "
        f"{cohort.alpha:g}."
    )
    if cohort.settings.design.subject:
        introduction += " Sizes count subjects, which are drawn with all their samples."
    if (cutoff := rates["cutoff"].max()) > 0 and cutoff != cohort.settings.variance_cutoff:
        introduction += f" RACT is shown at a variance cutoff of {wording.percent(cutoff)}."
    blocks: list[Block] = [Text(introduction)]
    blocks += _overall(cohort)
    pairs = _pairs_drawn(cohort)
    for pair in pairs:
        blocks += _by_size(cohort, where(rates, **pair))
    blocks += _under_null(cohort, where(rates, hypothesis="null"))
    for pair in pairs:
        blocks += _by_component_and_cutoff(cohort, pair)
    if len(rates):
        blocks.append(Fold("Power and false rejections as numbers", _rate_tables(cohort, rates)))
    if tables := _cutoff_tables(cohort):
        blocks.append(Fold("By variance cutoff: " + wording.listed(tables), list(tables.values())))
    return [Section("Power", blocks)]


def rows_by_cutoff(cohort: CohortRun, table: str) -> pd.DataFrame:
    if table == "timing":
        return cohort.rows("timing")
    return cohort.rows("power", method="ract", hypothesis="alternative")


def _pairs_drawn(cohort: CohortRun) -> list[dict[str, str]]:
    """The pairs that have their other figures too; the tables hold the rest."""
    pairs = cohort.rows("spectrum").reindex(columns=["group1", "group2"]).drop_duplicates()
    return pairs.to_dict("records")


def _name(cohort: CohortRun, rates: pd.DataFrame, kind: str, title: str) -> tuple[list[str], str]:
    if len(cohort.groups) == 2:
        return [kind], title
    pair = f"{rates['group1'].iloc[0]} against {rates['group2'].iloc[0]}"
    return [pair, kind], f"{title}, {pair}"


def _by_size(cohort: CohortRun, rates: pd.DataFrame) -> list[Block]:
    if rates.empty:
        return []
    method = cohort.method if cohort.method in set(rates["method"]) else rates["method"].iloc[0]
    last = where(rates, method=method).sort_values("size").iloc[-1]
    caption = (
        f"With {last['size']} samples in each group, {wording.method_name(method)} finds a "
        f"difference in {last['power']:.0%} of subsamples."
    )
    name = _name(cohort, rates, "power_by_size", "Power by sample size")
    return [picture(cohort, *name, caption, power.by_size, rates, cohort.alpha)]


def _overall(cohort: CohortRun) -> Iterator[Block]:
    for test, name in OVERALL.items():
        if len(rates := cohort.rows("overall_power", test=test)):
            about = (
                [f"power_{test}"],
                f"Power for {name}",
                "The numbers are in tables/overall_power.tsv.",
            )
            yield picture(cohort, *about, power.by_size, rates, cohort.alpha)


def _under_null(cohort: CohortRun, rates: pd.DataFrame) -> list[Block]:
    if rates.empty:
        return []
    caption = (
        f"Both subsamples come from {rates['group1'].iloc[0]}, so every rejection is false and "
        "the rate should stay near the dotted line."
    )
    title = "Rejections when nothing differs"
    return [picture(cohort, ["null_rate"], title, caption, power.under_null, rates, cohort.alpha)]


def _by_component_and_cutoff(cohort: CohortRun, pair: dict[str, str]) -> list[Block]:
    blocks: list[Block] = []
    for method in METHODS:
        words = statistic_class(method).component_wording
        if words and len(single := cohort.rows("power_by_component", method=method, **pair)):
            whole = cohort.at_main_cutoff(cohort.rows("power", method=method, **pair))
            caption = (
                f"{words.caption}, with n samples in each group. Dashed lines show "
                f"{wording.method_name(method)}, which has to find the best one for itself."
            )
            name = _name(cohort, single, f"power_by_{words.axis.lower()}", words.title)
            blocks.append(
                picture(cohort, *name, caption, power.by_component, single, whole, cohort.alpha)
            )
    rates = cohort.rows("power", method="ract", **pair)
    if rates["cutoff"].nunique() > 1:
        caption = "A higher cutoff lets RACT try more norms. n is the size of each group."
        name = _name(cohort, rates, "power_by_cutoff", "Power and mean K by variance cutoff")
        blocks.append(picture(cohort, *name, caption, power.by_cutoff, rates, cohort.alpha))
    return blocks


def _down(cohort: CohortRun) -> dict[str, str]:
    pair = {"group1": "Group", "group2": "Against"} if len(cohort.groups) > 2 else {}
    return pair | {"size": "#Size"}


def _rate_tables(cohort: CohortRun, rates: pd.DataFrame) -> list[Table]:
    captions = {
        "alternative": "Power, with 95% intervals.",
        "null": f"False rejection rates. {FLAG} marks an interval wholly above {cohort.alpha:g}.",
    }
    return [
        cross_table(
            rows,
            _down(cohort),
            "method",
            wording.method_name,
            lambda row: rate_cell(
                row.power, row, cohort.alpha if row.hypothesis == "null" else None
            ),
            caption,
        )
        for hypothesis, caption in captions.items()
        if len(rows := where(rates, hypothesis=hypothesis))
    ]


def _cutoff_tables(cohort: CohortRun) -> dict[str, Table]:
    return {
        name: cutoff_table(rows, _down(cohort), column, spec, f"{meaning}.")
        for name, (table, column, spec, meaning) in BY_CUTOFF.items()
        if len(rows := rows_by_cutoff(cohort, table))
    }


def cutoff_table(
    rows: pd.DataFrame, down: dict[str, str], column: str, spec: str, caption: str
) -> Table:
    def cell(row: object) -> str:
        return wording.number(getattr(row, column), spec)

    return cross_table(rows, down, "cutoff", wording.percent, cell, caption)
