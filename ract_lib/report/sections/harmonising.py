"""Raw and harmonised side by side, and which method suits the study."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from ract_lib.experiments.harmonised import EFFECTS_KEPT
from ract_lib.report import wording
from ract_lib.report.blocks import Block, Cell, Section, Table, Text
from ract_lib.report.plots import harmonising
from ract_lib.report.run import CohortRun
from ract_lib.report.sections.common import FLAG, cross_table, number_cell, picture, pvalue_cell

_NAMES = {"none": "Raw", "combat": "ComBat", "covbat": "CovBat", "relief": "RELIEF"}
_PAPERS = {
    "combat": "Johnson et al. 2007",
    "covbat": "Chen et al. 2022",
    "relief": "Zhang et al. 2023",
}


def harmonising_sections(cohort: CohortRun) -> list[Section]:
    if (batches := cohort.rows("harmonisation", compares="batches")).empty:
        return []
    named = batches.assign(method=batches["method"].map(_NAMES))
    caption = (
        "Left: the size of the difference between the batches' matrices, relative to the pooled "
        "one and corrected for chance; of many batches, each against the rest. It is rough where "
        "p is large. Right: how far the covariates' effects move. The recommended method is blue."
    )
    title = "What each method leaves"
    blocks: list[Block] = [
        Text(recommendation(cohort)),
        _of_batches(cohort, batches),
        *_caveats(cohort, batches),
        picture(cohort, ["harmonising"], title, caption, harmonising.left, named, EFFECTS_KEPT),
        *_of_effects(cohort),
        *_of_groups(cohort),
        Text(
            "The other sections use the raw table. The harmonised ones are harmonised_METHOD.tsv, "
            "in this cohort's folder under cohorts/.",
            "quiet",
        ),
    ]
    return [Section("Harmonising", blocks)]


def recommendation(cohort: CohortRun) -> str:
    tests = cohort.rows("harmonisation", compares="batches")
    if (best := next(tests[tests["recommended"]].itertuples(), None)) is None:
        return (
            "No method can be recommended: each moves a covariate's effect by more than its "
            "standard error. Keep the raw table, and allow for the batches in each analysis."
        )
    name, keeps = _NAMES[best.method], pd.notna(best.effects_shift)
    if best.pvalue > cohort.alpha and best.ordinary_pvalue > cohort.alpha:
        return (
            f"Use {name}: it is the simplest method tried that leaves no clear difference between "
            f"the batches (p = {wording.pvalue(best.pvalue, cohort.alpha)})"
            + " and keeps the covariates' effects" * keeps
            + ". A difference too small to detect may remain."
        )
    among = " that keep the covariates' effects" * keeps
    if pd.isna(best.difference):
        return f"The batches cannot be tested. {name} is the simplest of the methods{among}."
    return (
        f"Of the methods{among}, {name} leaves the least difference between the batches, but none "
        "is shown to remove it. If you use it, still compare covariances within batches."
    )


def method_sentences(cohort: CohortRun) -> Iterator[str]:
    if (asked := cohort.settings.harmonise) is None:
        return
    methods = wording.listed(f"{_NAMES[name]} ({_PAPERS[name]})" for name in asked.methods)
    terms = cohort.rows("harmonisation_effects", method="none")
    keeping = f", keeping the effects of {wording.listed(terms['term'])}" if len(terms) else ""
    yield f"Separately, the table was harmonised over {asked.batch} by {methods}{keeping}."
    yield (
        "To test for differences that remained, each batch's means and scales were removed, and "
        f"the harmonisation was redone within each of up to {asked.n_resamples:,} permutations."
    )


def _of_batches(cohort: CohortRun, tests: pd.DataFrame) -> Table:
    rows = [
        [
            *_test_cells(cohort, test),
            pvalue_cell(test.ordinary_pvalue, cohort.alpha),
            number_cell(test.difference, ".2f"),
            number_cell(test.batch_share, ".1%"),
            number_cell(test.scale_ratio, ".2f"),
            _shift_cell(test.effects_shift),
        ]
        for test in tests.itertuples()
    ]
    headings = ["Method", "#Batches differ: p", "#Ordinary p", "#Difference left"]
    headings += ["#Variance between batches", "#Ratio of SDs", "#Largest shift of an effect"]
    caption = (
        f"RACT, with {tests['n_resamples'].max():,} permutations. For the first p-value, each "
        "method is redone within each of them, and the features' scales may differ. The ordinary "
        "one is of the table as written: it sees the scales, but misses much else. The variance "
        "and the ratio of the largest to the smallest batch's SD are those of a typical feature."
    )
    return Table(headings, rows, caption)


def _of_effects(cohort: CohortRun) -> Iterator[Block]:
    if (effects := cohort.rows("harmonisation_effects")).empty:
        return
    caption = (
        "Each covariate's slopes when the batches are ignored, against its slopes within the raw "
        "batches: the share that is kept, and below it their shift in standard errors. "
        f"{FLAG} marks a shift above {EFFECTS_KEPT}. Where a covariate has little effect, the "
        "share is noise."
    )

    def cell(row: Any) -> Cell:
        shift = _shift_cell(row.shift)
        return Cell(f"{row.kept:.0%}", shift.text, shift.style)

    yield cross_table(effects, {"term": "Effect of"}, "method", _NAMES.__getitem__, cell, caption)


def _of_groups(cohort: CohortRun) -> Iterator[Block]:
    if (tests := cohort.rows("harmonisation", compares="groups")).empty:
        return
    rows = [
        [*_test_cells(cohort, at), number_cell(at.difference, ".2f")] for at in tests.itertuples()
    ]
    caption = "RACT of the groups on each table, within the batches."
    yield Table(["Method", "#Groups differ: p", "#Difference"], rows, caption)
    yield from _caveats(cohort, tests)


def _test_cells(cohort: CohortRun, test: Any) -> list[Cell | str]:
    return [
        Cell(_NAMES[test.method], "recommended" * test.recommended),
        Cell("withheld", style="quiet")
        if test.withheld
        else pvalue_cell(test.pvalue, cohort.alpha),
    ]


def _shift_cell(shift: float) -> Cell:
    if shift > EFFECTS_KEPT:
        return Cell(f"{FLAG} {shift:.1f} SE", style="flag")
    return Cell(wording.ABSENT if pd.isna(shift) else f"{shift:.1f} SE")


def _caveats(cohort: CohortRun, tests: pd.DataFrame) -> Iterator[Text]:
    for reason in filter(None, tests["withheld"].unique()):
        yield Text(f"Withheld: {reason}", "quiet")
    first, everyone = next(tests.itertuples()), cohort.overview.samples_analysed
    if 0 < first.n < everyone:
        small = f" Too small to compare: {first.left_out}." * bool(first.left_out)
        yield Text(
            f"These tests could use {first.n:,} of the {everyone:,} samples.{small}", "quiet"
        )
    said = " ".join(cohort.notices("warning"))
    for warning in tests["warnings"].unique():
        if warning not in said:
            yield Text(warning, "warning")
