"""Many tests in one cohort: a scan of gene sets, many groups, or both."""

from collections.abc import Callable
from dataclasses import replace
from operator import attrgetter
from typing import Any

from ract_lib.experiments.questions import QUESTION
from ract_lib.report import wording
from ract_lib.report.blocks import Block, Cell, Section, Table, Text
from ract_lib.report.plots import matrices
from ract_lib.report.run import CohortRun, Question
from ract_lib.report.sections import background, tails, verdict
from ract_lib.report.sections.common import number_cell, picture, pvalue_cell
from ract_lib.report.sections.comparison import Comparison

MOST_ROWS = 2000
_question = attrgetter(*QUESTION)


def family_sections(cohort: CohortRun) -> list[Section]:
    details = {question.key: _detail(question) for question in cohort.detailed}
    blocks: list[Block] = [_heat_map(cohort)] if len(cohort.groups) > 2 else []
    blocks += [*map(Text, background.explanation(cohort)), _table(cohort, details)]
    title = "All gene sets" if cohort.overview.is_scan else "All pairs of groups"
    return [Section(title, blocks), *details.values()]


def _detail(question: Question) -> Section:
    cohort, test = question.cohort, question.test
    comparison = Comparison(cohort, test)
    result = Text(verdict.of_test(cohort, test), "found" if question.differs else "unclear")
    about = [Text(test.description, "quiet")] if test.description else []
    return Section(
        question.name,
        [*about, result, *comparison.difference(), *comparison.where(), *comparison.evidence()],
    )


def _heat_map(cohort: CohortRun) -> Block:
    is_scan = cohort.overview.is_scan
    shown = (
        "The smallest Holm-adjusted p-value among each pair's gene sets, and under it the number "
        f"of sets with q ≤ {cohort.alpha:g}. Holm's adjustment, over all sets and pairs, is the "
        "stricter of the two."
        if is_scan
        else "Holm-adjusted p-values of each pair."
    )
    return picture(
        cohort,
        ["pairs"],
        "Which groups differ",
        f"{shown} Darker is stronger evidence; a dark frame means p ≤ {cohort.alpha:g}.",
        matrices.pairs,
        cohort.results,
        cohort.groups,
        cohort.alpha,
        is_scan,
    )


def _table(cohort: CohortRun, details: dict[tuple[str, ...], Section]) -> Table:
    alpha, is_scan, results = cohort.alpha, cohort.overview.is_scan, cohort.results
    columns: dict[str, Callable[[Any], Cell | str]] = {}
    if is_scan:
        # A description that every set shares, such as the file's source, says nothing about one.
        describe = results["description"].nunique() > 1
        columns["Gene set"] = lambda test: Cell(
            test.gene_set, test.description * describe, link=details.get(_question(test))
        )
        columns["#Features"] = lambda test: number_cell(test.p)
    if len(cohort.groups) > 2:
        columns["Groups"] = lambda test: Cell(
            f"{test.group1} against {test.group2}",
            f"{test.n1:,} and {test.n2:,} samples",
            link=None if is_scan else details.get(_question(test)),
        )
    columns["#p"] = lambda test: pvalue_cell(test.pvalue, alpha, decides=False)
    if has_tails := bool(len(tails.estimated(results))):
        columns["#Tail p"] = tails.cell
    adjusted = "q-value" if is_scan else "Holm p"
    columns[f"#{adjusted}"] = lambda test: pvalue_cell(getattr(test, cohort.decisive), alpha)
    columns["#Effect"] = lambda test: number_cell(test.effect, ".1f")
    if cohort.is_ranked:
        columns["#Background p"] = lambda test: pvalue_cell(
            test.background_pvalue, alpha, decides=test.qvalue <= alpha
        )
        columns["#Background effect"] = lambda test: number_cell(test.background_effect, ".1f")
    columns["#Permutations"] = _permutations
    for method in cohort.settings.methods:
        if method != cohort.method:
            heading = f"#{wording.method_name(method)} {adjusted}"
            columns[heading] = _other_method(cohort, method)

    order, ties = "strongest first", ", and ranks tests whose p-values tie."
    if cohort.is_ranked:
        order = f"in order of background p, those with q ≤ {alpha:g} first"
        ties = "; the background effect measures against the random sets likewise, and breaks ties."
    caption = (
        f"{wording.method_name(cohort.method)} tests, {order}; linked ones have figures below. The "
        "effect is the number of null standard deviations by which the statistic exceeds its null "
        f"mean{ties}"
    )
    if is_scan:
        caption += " Permuting stops early for sets that are plainly null."
    caption += f" {tails.CAUTION}" * has_tails
    if "small" in set(results.get("stopped", ())):
        caption += (
            " It also stops for those marked settled, which are discoveries by q-value and by Holm "
            "whatever the others give. Their p-values are valid, but may understate the evidence "
            "by far; setting n_resamples carries on."
        )
    if len(results) > MOST_ROWS:
        caption += (
            f" Only the strongest {MOST_ROWS:,} of {len(results):,} are listed; all are in "
            "tables/tests.tsv."
        )
    shown = results.head(MOST_ROWS).itertuples()
    rows = [[cell(test) for cell in columns.values()] for test in shown]
    return Table(list(columns), rows, caption, sortable=True)


def _permutations(test: Any) -> Cell:
    is_settled = getattr(test, "stopped", "") == "small"  # which the first release's tables lack
    return replace(number_cell(test.n_resamples), aside="settled" * is_settled)


def _other_method(cohort: CohortRun, method: str) -> Callable[[Any], Cell]:
    tests = cohort.rows("tests", method=method).itertuples()
    adjusted = {_question(test): getattr(test, cohort.decisive) for test in tests}
    return lambda test: pvalue_cell(adjusted[_question(test)], cohort.alpha)
