"""The tests that take a whole cohort at once: all its groups, or a trend."""

from typing import Any

from ract_lib.report import wording
from ract_lib.report.blocks import Block, Cell, Fold, Section, Table, Text
from ract_lib.report.plots import evidence, overall
from ract_lib.report.run import CohortRun
from ract_lib.report.sections.common import number_cell, picture, pvalue_cell
from ract_lib.report.sections.comparison import TOP_FEATURES
from ract_lib.report.sections.family import MOST_ROWS


def omnibus_sections(cohort: CohortRun) -> list[Section]:
    if (tests := cohort.overall("omnibus")).empty:
        return []
    blocks: list[Block] = _tables(cohort, "omnibus")
    for test in _detailed(cohort, tests):
        groups = cohort.groups_of(test)
        caption = (
            "Each group against the rest, in null standard deviations. An odd group would make "
            "all others look odd, so each that stands out leaves the pool before the next is "
            "judged. That presumes that most groups are alike."
        )
        if len(groups) > overall.MOST_GROUPS:
            caption += f" The first {overall.MOST_GROUPS} of {len(groups):,} are drawn."
        name, title = _name(cohort, test, "groups", "Which groups stand out")
        rows = [
            [
                row.group,
                number_cell(row.n),
                number_cell(row.effect, ".1f"),
                pvalue_cell(row.adjusted_pvalue, cohort.alpha),
                number_cell(row.step),
            ]
            for row in groups.itertuples()
        ]
        table = Table(["Group", "#Samples", "#Effect", "#Adjusted p", "#Step"], rows, sortable=True)
        blocks.append(picture(cohort, name, title, caption, overall.groups, groups))
        blocks.append(Fold(f"{title}, as numbers", [table]))
    return [Section("All groups at once", blocks)]


def trend_sections(cohort: CohortRun) -> list[Section]:
    if (tests := cohort.overall("trends")).empty:
        return []
    variable, blocks = tests["variable"].iloc[0], _tables(cohort, "trends")
    for test in _detailed(cohort, tests):
        own = {"gene_set": test.gene_set, "method": test.method}
        top = cohort.rows("trend_loadings", **own).head(TOP_FEATURES)
        text = (
            f"The pattern that changes most {'grows' if test.slope > 0 else 'fades'} with "
            f"{variable}, and loads most on {wording.listed(top['feature'].head(3))}."
        )
        if test.qvalue > cohort.alpha:
            text += " With this p-value it may be chance."
        caption = (
            f"Samples are binned by {variable}; grey bars span each bin, and blue lines are 95% "
            "intervals. Each subject is scored on a pattern that was chosen without it, since "
            "the choice alone would make a slope."
        )
        bins = cohort.rows("trend_variances", **own)
        along = _name(cohort, test, "trend", "The leading pattern's variance")
        features = _name(cohort, test, "trend_loadings", "Top features of that pattern")
        together = "Features on the same side rise and fall together in this pattern."
        blocks += [
            Text(f"{test.gene_set}: " * cohort.overview.is_scan + text),
            picture(cohort, *along, caption, overall.variances, bins, variable),
            picture(cohort, *features, together, evidence.loadings, top),
        ]
    return [Section(f"The trend along {variable}", blocks)]


def _detailed(cohort: CohortRun, tests: Any) -> Any:
    return tests.head(cohort.settings.detailed_sets if cohort.overview.is_scan else 1).itertuples()


def _name(cohort: CohortRun, test: Any, kind: str, title: str) -> tuple[list[str], str]:
    if cohort.overview.is_scan:
        return [test.gene_set, kind], f"{title}: {test.gene_set}"
    return [kind], title


def _tables(cohort: CohortRun, table: str) -> list[Block]:
    """Every method's result; for a scan, every set's."""
    tests = cohort.rows(table).sort_values(["pvalue", "effect"], ascending=[True, False])
    is_scan, rows = cohort.overview.is_scan, []
    if len(tests) == 1:
        return []
    for test in (tests.head(MOST_ROWS) if is_scan else tests.sort_index()).itertuples():
        row: list[Cell | str] = [test.gene_set] * is_scan + [wording.method_name(test.method)]
        row += [pvalue_cell(test.pvalue, cohort.alpha, decides=not is_scan)]
        row += [pvalue_cell(test.qvalue, cohort.alpha)] * is_scan
        row += [number_cell(test.effect, ".1f"), number_cell(test.n_resamples)]
        rows.append(row + ([cohort.odd_groups(test)] if table == "omnibus" else []))
    headings = ["Gene set"] * is_scan + ["Method", "#p", *["#q-value"] * is_scan, "#Effect"]
    headings += ["#Permutations", *["Groups that stand out"] * (table == "omnibus")]
    return [Table(headings, rows, f"All are in tables/{table}.tsv.", sortable=is_scan)]
