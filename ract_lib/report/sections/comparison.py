"""One set of features in one pair of groups: how they differ, and how sure that is."""

from functools import partial
from typing import Any

import pandas as pd

from ract_lib.report import wording
from ract_lib.report.blocks import Block, Cell, Fold, Table, Text
from ract_lib.report.plots import evidence, matrices
from ract_lib.report.run import CohortRun, where
from ract_lib.report.sections import tails
from ract_lib.report.sections.common import cross_table, picture_of, pvalue_cell
from ract_lib.report.sections.where import where_blocks
from ract_lib.stats.methods import statistic_class

TOP_FEATURES = 10


class Comparison:
    def __init__(self, cohort: CohortRun, test: Any):
        self._cohort, self._test, self._question = cohort, test, cohort.question(test)
        self._rows, self._picture = self._question.rows, partial(picture_of, self._question)

    def difference(self) -> list[Block]:
        spectrum, loadings = self._rows("spectrum"), self._rows("loadings")
        top = loadings[loadings["place"] <= TOP_FEATURES]
        cut = f" The first {evidence.MOST_COMPONENTS} of {len(spectrum):,} are drawn."
        return [
            Text(self._leading_pattern(spectrum.iloc[0], where(top, component=1))),
            self._heat_maps(where(top, component=1)["feature"].tolist()),
            self._picture(
                "spectrum",
                "Patterns in the difference",
                "Each singular value's share of their sum, and the running total. A few tall bars "
                "mean a low-rank difference." + cut * (len(spectrum) > evidence.MOST_COMPONENTS),
                evidence.spectrum,
                spectrum,
            ),
            self._picture(
                "loadings",
                "Top features of the first pattern",
                "Features on the same side rise and fall together in this pattern; those on "
                "opposite sides move against each other.",
                evidence.loadings,
                where(top, component=1),
            ),
            Fold("Top features of the leading patterns", [_loadings_table(top)]),
        ]

    def where(self) -> list[Block]:
        return where_blocks(self._question)

    def evidence(self) -> list[Block]:
        blocks: list[Block] = [self._methods_table(), *tails.sentences(self._rows("tests"))]
        if len(bins := self._rows("null_histograms", method="ract")):
            blocks += self._against_null(bins)
        if len(diagonals := self._rows("components", method="hc")):
            blocks.append(
                self._picture(
                    "superdiagonals",
                    "HC by superdiagonal",
                    "Superdiagonal q pairs each feature with the one q places later in the table, "
                    "so beyond 0 it means something only if that order does.",
                    evidence.superdiagonals,
                    diagonals,
                )
            )
        if len(norms := self._rows("components", method="ract")):
            blocks += self._norm_tables(norms)
        if len(named := self._rows("blocks")):
            blocks.append(self._blocks_table(named))
        return blocks

    def _blocks_table(self, named: pd.DataFrame) -> Table:
        # Each method that holds RACT has them.
        method = "ract" if "ract" in set(named["method"]) else named["method"].iloc[0]
        rows = [
            [row.block, str(row.K), pvalue_cell(row.pvalue, self._cohort.alpha, decides=False)]
            for row in where(named, method=method).itertuples()
        ]
        caption = (
            "Each named block tested alone by RACT. Its p-value allows for all its k, but not for "
            "the number of blocks."
        )
        return Table(["Block", "#K", "#The block's own p"], rows, caption)

    def _leading_pattern(self, first: pd.Series, top: pd.DataFrame) -> str:
        group = self._test.group1 if first["eigenvalue"] > 0 else self._test.group2
        text = (
            f"The largest pattern holds {first['share']:.0%} of the observed difference. It is "
            f"stronger in {group}, and loads most on {wording.listed(top['feature'].head(3))}."
        )
        if not self._question.differs:
            text += " Any two samples differ somewhat, so with this p-value it may be chance."
        return text

    def _heat_maps(self, notable: list[str]) -> Block:
        entries, settings = self._rows("differences"), self._cohort.settings
        shown, rank = entries["row"].max() + 1, entries["rank"].iloc[0]
        matrix, size = self._cohort.matrix, settings.power and settings.power.rank_at_size
        reason = {
            "power": f"the smallest k with the most power at {size} samples a group",
            "test": "the k whose norm stands out most from its null",
            "share": "the fewest that hold 80% of the singular values' sum",
        }[entries["rank_basis"].iloc[0]]
        caption = (
            f"Red: the {matrix} of two features is higher in {self._test.group1}; blue: "
            f"in {self._test.group2}. The right panel keeps {wording.count(rank, 'pattern')}, "
            f"{reason}. Features are "
            + ("ordered by clustering." if settings.cluster_features else "in the table's order.")
        )
        if shown < self._test.p:
            caption += f" Only the {shown} most affected of {self._test.p:,} features are drawn."
        if shown > matrices.MOST_LABELS:
            caption += " Only top features are named; tables/differences.tsv names all."
        title = "The difference and its low-rank approximation"
        return self._picture(
            "difference", title, caption, matrices.difference, entries, matrix, notable
        )

    def _methods_table(self) -> Table:
        cohort, tests = self._cohort, self._rows("tests")
        columns: dict[str, list[Cell | str]] = {
            "Method": [_cited(method) for method in tests["method"]],
            "Most sensitive to": [_sensitive_to(method) for method in tests["method"]],
            "#Permutation p": [
                pvalue_cell(value, cohort.alpha, cohort.is_single) for value in tests["pvalue"]
            ],
        }
        if not cohort.is_single:
            heading = "#q-value" if cohort.overview.is_scan else "#Holm p"
            columns[heading] = [pvalue_cell(q, cohort.alpha) for q in tests[cohort.decisive]]
        columns["#Permutations"] = [f"{count:,}" for count in tests["n_resamples"]]
        caption = "The permutation p-value is the result."
        if tests["asymptotic_pvalue"].notna().any():
            columns["#Asymptotic p"] = [
                Cell(wording.pvalue(value), style="quiet") for value in tests["asymptotic_pvalue"]
            ]
            caption += (
                " Asymptotic p-values are large-sample approximations that are often "
                "miscalibrated; they are here for comparison with other software."
            )
        if len(tests) > 1:
            caption += " Picking the smallest p-value of several methods overstates the evidence."
        return Table(list(columns), list(zip(*columns.values(), strict=True)), caption)

    def _against_null(self, bins: pd.DataFrame) -> list[Block]:
        single = bins["quantity"] == "ky_fan"
        return [
            self._picture(
                "null",
                "The test's statistic against its null",
                "Shuffling the group labels shows what chance alone gives. The further right the "
                "observed value lies, the smaller the p-value.",
                evidence.null_histogram,
                bins[~single],
            ),
            self._picture(
                "null_norm",
                "The norm that stands out most",
                f"k = {bins['best_k'].iloc[0]} was picked after looking at the data, so this "
                "flatters the evidence. RACT's p-value allows for that choice.",
                evidence.null_histogram,
                bins[single],
            ),
            self._picture(
                "norms",
                "Every norm against its null",
                "Ky-Fan(k) is the sum of the k largest singular values of the difference. Points "
                "above the band are larger than shuffled labels usually give.",
                evidence.envelope,
                self._rows("components", method="ract", block=""),
            ),
        ]

    def _norm_tables(self, norms: pd.DataFrame) -> list[Block]:
        rows = [
            [
                row.block or "All features",
                str(row.component),
                wording.number(row.statistic),
                f"{row.null_low:.3g} to {row.null_high:.3g}",
                pvalue_cell(row.pvalue, self._cohort.alpha, decides=False),
            ]
            for row in norms.itertuples()
        ]
        headings = ["Features", "#k", "#Ky-Fan(k)", "#Shuffled, middle 95%", "#p, unadjusted"]
        blocks: list[Block] = [Fold("Each norm's own p-value", [Table(headings, rows)])]
        if self._cohort.settings.blocks:
            strongest = norms.groupby("block", sort=False)["pvalue"].idxmin()
            caption = (
                "Named blocks, each at its strongest k. These p-values point to where the "
                "difference lies; RACT's p-value above allows for all blocks and all k."
            )
            shown = [rows[norms.index.get_loc(at)] for at in strongest]
            blocks.insert(0, Table(headings, shown, caption))
        return blocks


def _cited(method: str) -> Cell:
    citation = "" if "+" in method else statistic_class(method).citation
    return Cell(wording.method_name(method), citation)


def _sensitive_to(method: str) -> str:
    return "whatever its members detect" if "+" in method else statistic_class(method).sensitive_to


def _loadings_table(top: pd.DataFrame) -> Table:
    return cross_table(
        top,
        {"place": "Place"},
        "component",
        "Pattern {}".format,
        lambda row: Cell(row.feature, f"{row.loading:.2f}"),
        "Features and their loadings. All are in tables/loadings.tsv.",
    )
