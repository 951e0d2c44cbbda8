"""The paper's numbers and claims beside this run's. Nothing here is folded away."""

from typing import Any

import pandas as pd

from ract_lib.report import wording
from ract_lib.report.blocks import Block, Cell, Notes, Section, Table, Text
from ract_lib.report.run import Run, where
from ract_lib.report.sections.common import cross_table

DATA_SETS = {"tcga": "TCGA", "spins_fa": "SPINS FA", "spins_md": "SPINS MD"}
_GRIDS = {"Web Table 1": "Power", "Web Table 2": "Mean K", "Web Table 3": "Seconds for one test"}
_VERDICTS: dict[str, tuple[str, Any]] = {
    "agrees": ("✓ ", "good"),
    "differs": ("≠ ", "flag"),
    "not comparable": ("", "quiet"),
    "not run": ("", "quiet"),
}


def data_set(run: Run, cohort: str) -> str:
    simulated = cohort in run.cohorts and run.cohorts[cohort].settings.simulated
    return DATA_SETS.get(cohort, cohort) + " (simulated)" * simulated


def comparison_sections(run: Run) -> list[Section]:
    items, blocks = run.rows("paper_comparison"), list[Block]()
    if len(items):
        items = items.fillna(dict.fromkeys(["published", "rerun", "cause", "cohort"], ""))
        parts = {
            str(title): Section(str(title), _part(run, rows))
            for title, rows in items.groupby("section", sort=False)
        }
        blocks += [*_tally(items, parts), *parts.values()]
    if len(variants := run.rows("paper_sensitivity")):
        blocks.append(Section("Sensitivity of the lung results", [_sensitivity(variants)]))
    return [Section("Paper against rerun", blocks or [Text("Not run.", "quiet")])]


def _tally(items: pd.DataFrame, parts: dict[str, Section]) -> list[Block]:
    total = items["verdict"].value_counts().reindex(list(_VERDICTS), fill_value=0)
    sentence = (
        f"Of the paper's {len(items):,} numbers and claims, this run agrees with "
        f"{total['agrees']:,} and differs from {total['differs']:,}. Not comparable: "
        f"{total['not comparable']:,}. Not run: {total['not run']:,}."
    )
    rows = []
    for title, section in parts.items():
        counts = where(items, section=title)["verdict"].value_counts()
        cells = [
            Cell(f"{counts[name]:,}", style=style) if name in counts else Cell("")
            for name, (_, style) in _VERDICTS.items()
        ]
        rows.append([Cell(title, link=section), *cells])
    headings = ["Part of the paper", *(f"#{name.capitalize()}" for name in _VERDICTS)]
    return [Text(sentence, "unclear"), Table(headings, rows)]


def _part(run: Run, items: pd.DataFrame) -> list[Block]:
    in_grid = items["size"].notna() & items["cutoff"].notna()
    blocks: list[Block] = [_list(items[~in_grid])] if not in_grid.all() else []
    return blocks + (_grid(run, items[in_grid]) if in_grid.any() else [])


def _list(items: pd.DataFrame) -> Table:
    rows = []
    for item in items.itertuples():
        mark, style = _VERDICTS[item.verdict]
        asides = [] if pd.isna(item.mc_error) else [f"Monte Carlo error {item.mc_error:.2g}"]
        asides += ["simulated data"] * bool(item.simulated and item.rerun)
        rerun = Cell(item.rerun or wording.ABSENT, "; ".join(asides))
        verdict = Cell(mark + item.verdict, item.cause, style)
        rows.append([Cell(item.item), Cell(item.published), rerun, verdict])
    return Table(["Item", "Paper", "Rerun", "Verdict"], rows)


def _grid(run: Run, cells: pd.DataFrame) -> list[Block]:
    cells = cells.assign(
        size=cells["size"].astype(int), label=[data_set(run, name) for name in cells["cohort"]]
    )
    caption = (
        f"{_GRIDS.get(cells['section'].iloc[0], 'Values')}, by the variance cutoff that sets K. "
        "Each cell has the rerun above the paper's value. ✓ agrees, ≠ differs."
    )
    if (error := cells["mc_error"].max()) > 0:
        caption += f" The Monte Carlo error is at most {error:.2g}."
    down = {"size": "#Size", "label": "Data"}
    table = cross_table(cells, down, "cutoff", wording.percent, _grid_cell, caption)
    explained = (
        cells[cells["cause"] != ""].groupby(["label", "verdict", "cause"], sort=False).size()
    )
    causes = [
        f"{label}, {wording.count(count, 'cell')} ({verdict}): {cause}"
        for (label, verdict, cause), count in explained.items()
    ]
    return [table, Notes(causes)] if causes else [table]


def _grid_cell(cell: Any) -> Cell:
    mark, style = _VERDICTS[cell.verdict]
    shown = mark + cell.rerun if cell.rerun else wording.ABSENT
    return Cell(shown, cell.published, "flag" if style == "flag" else "")


def _sensitivity(variants: pd.DataFrame) -> Table:
    rows: list[list[Cell | str]] = [
        [
            Cell(row.title, "Simulated data" * row.simulated),
            f"{row.n1:,} + {row.n2:,}",
            wording.number(row.first_share, ".1%"),
            wording.number(row.share_of_16, ".1%"),
            wording.number(row.power_at_40, ".3f"),
            ", ".join(gene.strip() for gene in row.top_genes.split(",")),
            wording.number(row.top_genes_shared_with_main, ".0f"),
            wording.number(row.paper_genes_in_top_ten, ".0f"),
        ]
        for row in variants.itertuples()
    ]
    headings = [
        "Analysis",
        "#Samples",
        "#First",
        "#First\N{NO-BREAK SPACE}16",
        "#Power",
        "Top ten genes",
    ]
    caption = (
        "First and First 16 are the leading singular values' shares; power is RACT's at 40 samples "
        "a group. Kept counts the top ten genes shared with the main analysis, and Named those "
        "among the six that the paper names."
    )
    return Table([*headings, "#Kept", "#Named"], rows, caption)
