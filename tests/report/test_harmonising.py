"""Harmonising, from the config to the page."""

import numpy as np
import pandas as pd
import pytest

from ract_lib import harmonise
from ract_lib.experiments.harmonised import recommended
from ract_lib.report.blocks import Picture, Table
from ract_lib.report.page import compose
from ract_lib.report.run import Run
from tests.report.helpers import cells, find, make_tables, section, simulated_cohort, texts, words


def test_a_study_of_sites_and_diagnoses(tmp_path):
    sites = simulated_cohort(tmp_path, ["north", "south", "west"], list("tuvwxyz"), 30)
    x, sheet = (pd.read_csv(tmp_path / f"{at}.csv", index_col=0) for at in ("features", "samples"))
    x = x.set_axis(["values", *"uvwxyz"], axis=1).add(3 * (sheet["site"] == "west"), axis=0)
    x.to_csv(tmp_path / "features.csv")
    sheet.assign(ill=np.resize(["no", "yes"], 90)).to_csv(tmp_path / "samples.csv")
    sites |= {"n_resamples": 19, "detailed_sets": 0, "localise": False}
    asked = {"batch": "site", "n_resamples": 39}
    ill = sites | {"group": {"column": "ill"}, "harmonise": asked | {"methods": "covbat"}}
    config = {"cohorts": {"sites": sites | {"harmonise": asked}, "ill": ill}}
    run = Run(out := make_tables(config, tmp_path / "out"))

    written = pd.read_csv(out / "cohorts/sites/harmonised_relief.tsv", sep="\t", index_col=0)
    pd.testing.assert_frame_equal(written, harmonise(x, sheet["site"], sheet["age"], "relief"))
    tests = run.rows("harmonisation", cohort="sites").set_index("method")
    assert tests["pvalue"][["none", "combat"]].tolist() == [1 / 40] * 2
    assert tests["difference"]["relief"] < tests["difference"]["combat"]
    assert tests["batch_share"]["none"] > 0.3 > 0.01 > tests["batch_share"]["combat"]
    groups = run.rows("harmonisation", cohort="ill", compares="groups")
    assert groups["method"].tolist() == ["none", "covbat"] and groups["pvalue"].min() > 0.05

    page = compose(run)
    blocks = section(section(page, "sites"), "Harmonising")
    assert [row[:2] for row in cells(find(blocks, Table)[0])][::3] == [
        ["Raw", "0.025"],
        ["RELIEF", "withheld"],
    ]
    assert "Withheld: RELIEF leaves" in words(blocks)
    bars = find(blocks, Picture)[0].draw().axes[0].patches
    assert [bar.get_width() for bar in bars] == tests["difference"].tolist()
    assert "keeping the effects of ill[yes] and age" in words(section(page, "ill"))

    fewer = sites | {"harmonise": asked | {"methods": ["combat"]}}
    make_tables({"cohorts": {"sites": fewer}, "sharding": {"size": 25}}, out)
    assert [at.name for at in out.glob("cohorts/sites/harmonised_*.tsv")] == [
        "harmonised_combat.tsv"
    ]
    assert len([*out.glob("work/harmonisation/sites/*0.parquet")]) == 3
    again = Run(out).rows("harmonisation").set_index("method")
    assert again[["pvalue", "difference"]].equals(tests[["pvalue", "difference"]].head(2))


def test_too_few_permutations_and_a_feature_that_the_covariates_explain(tmp_path):
    sites = simulated_cohort(tmp_path, ["north", "south"], list("tuvwxyz"), localise=False)
    x, sheet = (pd.read_csv(tmp_path / f"{at}.csv", index_col=0) for at in ("features", "samples"))
    x.assign(w=2 * sheet["age"] + 1).to_csv(tmp_path / "features.csv")
    asked = {"batch": "site", "keep": "1", "methods": "covbat", "n_resamples": 9}
    sites |= {"n_resamples": 19, "detailed_sets": 0, "harmonise": asked}
    run = Run(make_tables({"cohorts": {"sites": sites}}, tmp_path / "out"))
    assert run.rows("harmonisation")["n_resamples"].tolist() == [9, 9]
    (warning,) = texts(section(compose(run), "Harmonising"), "warning")
    assert "raise harmonise.n_resamples" in warning


@pytest.mark.parametrize(
    ("pvalues", "shifts", "best"),
    [
        ([0.4, 0.9, np.nan], [0.1, 0.1, 0.1], "combat"),
        ([0.01, 0.9, np.nan], [np.nan] * 3, "covbat"),
        ([0.4, 0.9, np.nan], [1.5, 0.1, 0.1], "covbat"),
        ([0.01, np.nan, np.nan], [0.1, 0.1, 0.1], "relief"),
        ([0.01, 0.01, np.nan], [0.1, 0.1, 3], "covbat"),
        ([0.4, 0.9, np.nan], [2, 2, 2], ""),
    ],
)
def test_the_recommendation(pvalues, shifts, best):
    table = {"compares": "batches", "method": ["combat", "covbat", "relief"], "pvalue": pvalues}
    table |= {"effects_shift": shifts, "difference": [0.5, 0.3, 0.2], "ordinary_pvalue": 0.9}
    assert recommended(pd.DataFrame(table), 0.05) == best
    if best == "combat":  # but its table may have kept the scales apart
        table["ordinary_pvalue"] = [0.01, 0.9, 0.9]
        assert recommended(pd.DataFrame(table), 0.05) == "covbat"
