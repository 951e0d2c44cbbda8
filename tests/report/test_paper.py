import numpy as np
import pandas as pd
import pytest

from ract_lib.report import write_report
from ract_lib.report.blocks import Fold, Picture, Table
from ract_lib.report.page import compose
from ract_lib.report.run import Run
from tests.report.helpers import cells, find, make_tables, section, simulated_cohort, words

FEW = {"replicates": 3, "n_resamples": 19}


@pytest.fixture(scope="module")
def rerun(tmp_path_factory):
    """A part of the paper, with a simulated table in the place of TCGA's."""
    out = tmp_path_factory.mktemp("paper")
    power = FEW | {"sizes": [20, 40], "cutoffs": [0.4, 0.8], "check_null": False}
    tcga = simulated_cohort(out, ["LUSC", "LUAD"], [f"gene{at}" for at in range(12)], size=45)
    simulation = FEW | {"scenario": "S1", "tau2": [0.1, 1], "p": 12, "single_ks": [1, 4]}
    settings = {
        "compare_with_paper": True,
        "cohorts": {"tcga": tcga | {"methods": ["ract", "hc"], "n_resamples": 99, "power": power}},
        "simulations": {"s1_rank2": simulation, "mine": simulation},
        "null_distributions": {"structures": ["iid", "ar"], "ks": [5], "p": 6, "replicates": 9},
    }
    return make_tables(settings, out)


def made_up_comparison():
    item = {"kind": "number", "mc_error": 0.01, "cause": "", "simulated": False}
    cell = item | {"section": "Web Table 1", "item": "", "cohort": "tcga", "size": 15}
    return pd.DataFrame(
        [
            item
            | {"section": "Lung", "item": "First share", "published": "21%", "rerun": "30%"}
            | {"verdict": "differs", "cause": "Another release."},
            cell | {"cutoff": 0.2, "published": "0.157", "rerun": "0.160", "verdict": "agrees"},
            cell
            | {"cutoff": 0.8, "published": "0.252", "rerun": "0.400"}
            | {"verdict": "differs", "cause": "Other counts."},
            cell
            | {"cohort": "spins_fa", "cutoff": 0.2, "published": "0.193", "rerun": ""}
            | {"verdict": "not run", "mc_error": np.nan},
        ]
    )


def test_figures_have_the_papers_numbers_and_none_is_drawn_twice(rerun):
    write_report(rerun)
    stems = {file.stem for file in (rerun / "figures").glob("*.pdf")}
    numbered = {*(f"figure{number}" for number in range(1, 6)), "web_figure2", "web_figure5"}
    assert {stem for stem in stems if "figure" in stem} == numbered
    assert not any(stem.startswith("null_distribution") for stem in stems)
    others = find(section(compose(Run(rerun))[-3:], "Simulations"), Table)[0]
    assert {row[0] for row in cells(others)} == {"mine"}


def test_what_was_not_run_is_named(rerun):
    blocks = section(compose(Run(rerun)), "The paper's figures")
    assert "Not run" in words(section(blocks, "Type I error"))
    assert "Not run: SPINS FA; SPINS MD." in words(section(blocks, "Figure 4"))
    assert "Web Figure 1; Web Figure 3; Web Figure 4" in words(section(blocks, "Web Figures"))
    assert "Not run: Web Table 3." in words(section(blocks, "Web Tables"))


def test_a_part_without_cohorts_is_reported(tmp_path):
    null = FEW | {"scenario": "S1", "tau2": [0.5], "p": 8, "hypothesis": "null"}
    make_tables({"compare_with_paper": True, "simulations": {"null_s1": null}}, tmp_path)
    write_report(tmp_path)
    blocks = section(compose(Run(tmp_path)), "The paper's figures")
    assert "null_s1" in words(section(blocks, "Type I error"))


def test_figure_4_is_scaled_and_figure_5_is_at_the_papers_size(rerun):
    run = Run(rerun)
    blocks = compose(run)
    difference = find(blocks, Picture, "Figure 4")[0].draw().axes[0]
    assert np.abs(difference.images[0].get_array()).max() == 1
    by_k = find(blocks, Picture, "Figure 5")[0].draw().axes[0]
    assert by_k.get_title() == "TCGA (simulated), n = 40"
    expected = run.rows("power_by_component", method="ract", size=40)["power"]
    assert list(by_k.lines[0].get_ydata()) == list(expected)


def test_web_table_2_is_a_grid_of_mean_k(rerun):
    run = Run(rerun)
    table = find(section(compose(run), "Web Tables"), Table)[1]
    mean_k = run.rows("power", method="ract", size=40)["mean_k"]
    assert table.headings[2:] == ["#40%", "#80%"]
    assert cells(table)[1] == ["40", "TCGA (simulated)", *(f"{k:.1f}" for k in mean_k)]


def test_disagreements_and_their_causes_are_in_plain_sight(rerun):
    run = Run(rerun)
    run.tables["paper_comparison"] = made_up_comparison()
    blocks = section(compose(run), "Paper against rerun")
    assert not find(blocks, Fold)
    assert "agrees with 1 and differs from 2" in words(blocks)
    verdict = find(section(blocks, "Lung"), Table)[0].rows[0][-1]
    assert (verdict.text, verdict.aside) == ("≠ differs", "Another release.")
    tcga, spins = find(section(blocks, "Web Table 1"), Table)[0].rows
    shown = [(cell.text, cell.aside, cell.style) for cell in tcga[2:]]
    assert shown == [("✓ 0.160", "0.157", ""), ("≠ 0.400", "0.252", "flag")]
    assert spins[2].aside == "0.193"
    assert "1 cell (differs): Other counts." in words(blocks)
