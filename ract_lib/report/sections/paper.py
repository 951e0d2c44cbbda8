"""The paper's figures and tables, under its own numbers."""

from collections.abc import Callable, Iterable, Mapping
from functools import partial

import pandas as pd
from matplotlib.figure import Figure

from ract_lib.report import wording
from ract_lib.report.blocks import Block, Cell, Fold, Picture, Section, Table, Text
from ract_lib.report.plots import matrices, paper
from ract_lib.report.run import CohortRun, Run
from ract_lib.report.sections import experiments
from ract_lib.report.sections.comparison import TOP_FEATURES
from ract_lib.report.sections.paper_comparison import DATA_SETS, comparison_sections, data_set
from ract_lib.report.sections.subsampling import BY_CUTOFF, cutoff_table, rows_by_cutoff

# The entries of config/paper.yaml that each figure shows, in the order of its panels.
_POPULATIONS = {f"s{at}_rank2": wording.scenario_name(f"S{at}") for at in (1, 2, 3)} | {
    "s4": wording.scenario_name("S4")
}
_SCENARIOS = {
    **{f"s{at}_rank2": wording.scenario_name(f"S{at}", 2) for at in (1, 2, 3)},
    "s4": wording.scenario_name("S4"),
    **{f"s{at}_rank5": wording.scenario_name(f"S{at}", 5) for at in (1, 2, 3)},
}
_HIGH_RANKS = {f"s1_rank{rank}": f"S1, rank {rank}" for rank in (10, 25, 50, 100)}
NULL_KS = (1, 5, 10, 50)
_SHARES_OF = (1, 6, 16, 19)  # the counts of singular values that the paper quotes


def simulations_shown(run: Run) -> set[str]:
    return {*_SCENARIOS, *_HIGH_RANKS, *experiments.simulations_run(run, "null")}


def paper_sections(run: Run) -> list[Section]:
    parts = {
        "Figure 1: the scenarios": _populations(run),
        "Type I error": _type_1_error(run),
        "Figure 2: single norms": _power(run, _SCENARIOS, "figure2", "Figure 2", norms=True),
        "Figure 3: other methods": _power(run, _SCENARIOS, "figure3", "Figure 3"),
        "S1 at ranks 10 to 100": _power(run, _HIGH_RANKS, "s1_high_ranks", "Higher ranks"),
        "Figure 4: the differences": _differences(run),
        "Singular values and top genes": _spectra(run),
        "Figure 5: power by subsampling": _subsampling(
            run,
            "Figure 5",
            paper.by_k_and_size,
            "Top: the power of each Ky-Fan(k) norm alone, and RACT's as a level line. Bottom: "
            "every method's power by sample size.",
        ),
        "Web Figures 1 to 4: null distributions": _null_distributions(run),
        "Web Tables 1 to 3: cutoffs": _web_tables(run),
        "Web Figure 5: HC and RACT": _subsampling(
            run,
            "Web Figure 5",
            paper.hc_and_ract,
            "Top: the power of each superdiagonal alone, and HC's as a level line. Bottom: the "
            "same for the Ky-Fan(k) norms and RACT.",
        ),
    }
    sections = [
        Section(title, blocks or [Text("Not run: this run lacks what it needs.", "quiet")])
        for title, blocks in parts.items()
    ]
    about = Text(f"Made from this run, and numbered as in {wording.PAPER}.")
    return [
        *comparison_sections(run),
        Section("The paper's figures and tables", [about, *sections]),
    ]


def _not_run(names: Iterable[str]) -> list[Block]:
    absent = list(names)
    return [Text(f"Not run: {'; '.join(absent)}.", "quiet")] if absent else []


def _populations(run: Run) -> list[Block]:
    done = experiments.simulations_run(run, "alternative")
    titles = {name: title for name, title in _POPULATIONS.items() if name in done}
    if not titles:
        return []
    absent = (title for name, title in _POPULATIONS.items() if name not in done)
    return [experiments.populations_picture(run, titles, "figure1", "Figure 1"), *_not_run(absent)]


def _type_1_error(run: Run) -> list[Block]:
    names = experiments.simulations_run(run, "null")
    return [experiments.rates_table(run, names)] if names else []


def _power(
    run: Run, panels: Mapping[str, str], name: str, title: str, norms: bool = False
) -> list[Block]:
    done = [each for each in experiments.simulations_run(run, "alternative") if each in panels]
    if not done:
        return []
    blocks: list[Block] = [experiments.power_picture(run, panels, name, title, norms)]
    if not norms:
        blocks.append(Fold("Power and mean K as numbers", [experiments.rates_table(run, done)]))
    return blocks + _not_run(label for each, label in panels.items() if each not in done)


def _with(run: Run, table: str, **wanted: str) -> dict[str, CohortRun]:
    """The paper's cohorts that have rows in `table`, by the label that the paper gives them."""
    cohorts = (run.cohorts[name] for name in DATA_SETS if name in run.cohorts)
    return {
        data_set(run, cohort.name): cohort
        for cohort in cohorts
        if cohort.is_single and len(cohort.rows(table, **wanted))
    }


def _absent(cohorts: Mapping[str, CohortRun]) -> list[Block]:
    names = {cohort.name for cohort in cohorts.values()}
    return _not_run(label for name, label in DATA_SETS.items() if name not in names)


def _figure(
    cohorts: Mapping[str, CohortRun], title: str, caption: str, draw: Callable[[], Figure]
) -> list[Block]:
    if not cohorts:
        return []
    # Where only some columns are simulated, their titles say so.
    simulated = all(cohort.settings.simulated for cohort in cohorts.values())
    name = title.replace("Figure ", "figure")
    return [Picture([name], draw, title, caption, simulated=simulated), *_absent(cohorts)]


def _differences(run: Run) -> list[Block]:
    cohorts = _with(run, "differences")
    entries = {label: cohort.rows("differences") for label, cohort in cohorts.items()}
    caption = (
        "Differences in covariance between the groups, and their rank-k approximations, divided "
        "by the largest absolute difference. Each cohort's own section says why it has that k."
    )
    return _figure(cohorts, "Figure 4", caption, partial(matrices.scaled_differences, entries))


def _subsampling(run: Run, title: str, draw: Callable[..., Figure], caption: str) -> list[Block]:
    cohorts = _with(run, "power", hypothesis="alternative")
    caption += " Each group has n samples, and bands are 95% Wilson intervals."
    return _figure(cohorts, title, caption, partial(draw, cohorts))


def _spectra(run: Run) -> list[Block]:
    cohorts, rows = _with(run, "spectrum"), []
    for label, cohort in cohorts.items():
        shares = cohort.rows("spectrum").set_index("component")["cumulative_share"]
        top = cohort.rows("loadings", component=1)["feature"].head(TOP_FEATURES)
        cells = (wording.number(shares.get(count), ".1%") for count in _SHARES_OF)
        rows.append([Cell(label), *map(Cell, cells), Cell(", ".join(top))])
    headings = [
        "Data",
        *(f"#Top\N{NO-BREAK SPACE}{count}" for count in _SHARES_OF),
        "Top ten features",
    ]
    caption = (
        "The leading singular values' share of the sum of all, and the features that load most on "
        "the first singular vector."
    )
    return [Table(headings, rows, caption), *_absent(cohorts)] if rows else []


def _null_distributions(run: Run) -> list[Block]:
    titles = {k: f"Web Figure {number}" for number, k in enumerate(NULL_KS, start=1)}
    pictures = {
        k: experiments.null_picture(run, k, title.replace("Figure ", "figure"), title)
        for k, title in titles.items()
        if len(run.rows("null_shapes", k=k))
    }
    absent = _not_run(title for k, title in titles.items() if k not in pictures)
    return [*pictures.values(), *absent] if pictures else []


def _web_tables(run: Run) -> list[Block]:
    cohorts = _with(run, "power")
    if not cohorts:
        return []
    blocks: list[Block] = []
    for number, (table, column, spec, meaning) in enumerate(BY_CUTOFF.values(), start=1):
        parts = [
            rows.assign(label=label)
            for label, cohort in cohorts.items()
            if len(rows := rows_by_cutoff(cohort, table))
        ]
        if not parts:
            blocks += _not_run([f"Web Table {number}"])
            continue
        caption = f"Web Table {number}. {meaning}, by the variance cutoff that sets K."
        down = {"size": "#Size", "label": "Data"}
        blocks.append(cutoff_table(pd.concat(parts), down, column, spec, caption))
    return blocks + _absent(cohorts)
