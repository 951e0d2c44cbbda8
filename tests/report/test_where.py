"""Where the difference lies, from the config to the page."""

import json

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from ract_lib.cli import app
from ract_lib.report.blocks import Picture
from ract_lib.report.page import compose
from ract_lib.report.run import Run
from tests.report.helpers import HOSTILE, find, make_tables, section, simulated_cohort, texts, words

FEATURES = ["u", HOSTILE, *"vwxyz"]


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    out = tmp_path_factory.mktemp("where")
    planted = simulated_cohort(out, ["a", "b"], FEATURES, size=100, n_resamples=199)
    table = pd.read_csv(out / "features.csv", index_col=0)
    table[:] = np.random.default_rng(1).normal(size=table.shape)
    table.iloc[:100, 4] = 0.9 * table.iloc[:100, 1] + 0.44 * table.iloc[:100, 4]
    table["z"] = 1.0 * (np.arange(200) % 3 == 0)
    table.to_csv(out / "features.csv")
    cohorts = {"planted": planted | {"methods": ["auto"]}, "off": planted | {"localise": False}}
    return make_tables({"cohorts": cohorts}, out)


def test_the_tables(out):
    run = Run(out)
    assert set(run.rows("features")["cohort"]) == {"planted"}
    pairs = run.rows("pairs")
    assert len(pairs) == 21 and (pairs["adjusted_pvalue"] <= 0.05).sum() == 1
    points = run.rows("pair_values", feature1=HOSTILE, feature2="x", group="a")
    assert points["sample"].tolist() == [f"s{at:03}" for at in range(100)]
    assert points["value1"].cov(points["value2"]) == pytest.approx(pairs["in_group1"][0], rel=0.02)


def test_the_page(out):
    page = compose(Run(out))
    planted = section(page, "planted")
    assert texts(planted, "found")[0].endswith(f"in 1 pair: {HOSTILE} with x.")
    assert "in 2 of 7 features, and in 1 of 21 pairs" in words(planted)
    assert "For 1 feature with one value in most" in words(planted)
    assert "step-down max-T on studentised products" in words(planted)
    (network,) = find(planted, Picture, "Pairs that differ")[0].draw().axes
    assert len(network.patches) == 1 and network.texts[1].get_text() == "x"
    assert "It shows in" not in words(section(page, "off"))


def test_an_ellipse_lies_two_standard_deviations_from_its_own_group(out):
    axes = find(compose(Run(out)), Picture, "The top pairs")[0].draw().axes[0]
    assert axes.get_ylabel() == "x" and len(axes.lines) == 2
    entries = axes.get_title().replace("\N{MINUS SIGN}", "-").split()[:3:2]
    for dots, line, entry in zip(axes.collections, axes.lines, entries, strict=True):
        points = np.asarray(dots.get_offsets())
        outline, matrix = line.get_xydata() - points.mean(axis=0), np.cov(points.T, bias=True)
        np.testing.assert_allclose((outline @ np.linalg.inv(matrix) * outline).sum(axis=1), 4)
        assert float(entry) == pytest.approx(matrix[0, 1], abs=0.02)


def test_a_difference_that_cannot_be_placed(out):
    run = Run(out)
    for name in ("features", "pairs"):
        run.tables[name]["adjusted_pvalue"] = 0.5
    planted = section(compose(run), "planted")
    assert "too diffuse to place" in texts(planted, "found")[0]
    assert not find(planted, Picture, "Pairs that differ")
    del run.tables["pairs"]
    assert texts(compose(run), "found")[0].endswith("no single feature stands out.")
    run.tables["effect_sizes"]["n_resamples"] = 18
    assert "too few permutations" in texts(compose(run), "found")[0]


def test_the_command(out):
    files = [str(out / "features.csv"), "--samples", str(out / "samples.csv")]
    command = ["test", *files, "--group", "site", "--n-resamples", "199", "--localise"]
    assert (
        "Pairs that differ (adjusted p <= 0.05): 1 of 21" in CliRunner().invoke(app, command).stdout
    )
    found = json.loads(CliRunner().invoke(app, [*command, "--json"]).stdout)["localised"]
    assert (found["pairs"][0]["feature1"], found["pairs"][0]["feature2"]) == (HOSTILE, "x")
