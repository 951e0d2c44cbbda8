"""Designs from the config to the page."""

import pandas as pd
import pytest

from ract_lib.report.blocks import Picture
from ract_lib.report.page import compose
from ract_lib.report.run import Run
from tests.report.helpers import find, make_tables, section, simulated_cohort, texts, words


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    out = tmp_path_factory.mktemp("designs")
    power = {"sizes": [8, 40], "replicates": 6, "n_resamples": 39}
    sites = simulated_cohort(out, ["north", "south", "west"], list("uvwxyz"), n_resamples=199)
    sheet = pd.read_csv(out / "samples.csv")
    sheet = sheet.assign(person=sheet.index % 24, batch=sheet.index % 2, dose=sheet.index // 24)
    sheet.to_csv(out / "samples.csv", index=False)
    design = {"subject": "person", "strata": "batch"}
    ungrouped = {key: value for key, value in sites.items() if key != "group"}
    cohorts = {
        "travelling": sites | {"design": design, "power": power, "detailed_sets": 1},
        "dose": ungrouped
        | {"trend": {"column": "dose"}, "power": power, "methods": ["ract", "sy"]},
    }
    check = {"cohort": "travelling", "n1": 16, "n2": 16, "groups": 3, "pairs": 16, "replicates": 5}
    return Run(make_tables({"cohorts": cohorts, "calibration": {"own": check}}, out))


def test_the_tables(run):
    assert len(run.rows("tests")) == 3 and set(run.rows("tests")["cohort"]) == {"travelling"}
    assert run.rows("omnibus")["pvalue"].item() <= 0.05
    assert run.rows("omnibus_groups", stands_out=True)["group"].tolist() == ["north"]
    assert run.rows("trends")[["method", "variable"]].to_numpy().tolist() == [["ract", "dose"]]
    assert run.rows("trend_variances")["mean"].tolist() == [0, 1, 2]
    sizes = run.rows("overall_power")[["test", "size"]].to_numpy().tolist()
    assert sizes == [["omnibus", 8], ["trend", 8], ["trend", 40]]
    assert set(run.rows("power")["hypothesis"]) == {"alternative", "null"}
    assert "3 groups" in run.rows("calibration")["design"].iloc[0]


def test_the_page(run):
    page = compose(run)
    sites, dose = section(page, "travelling"), section(page, "dose")
    assert "north stands out from the rest" in texts(sites, "found")[0]
    assert "24 with samples in several groups were relabelled within themselves" in words(sites)
    assert "within strata of batch (2 in all)" in words(sites)
    assert "changes with dose" in texts(dose, "found")[0] and "fades with dose" in words(dose)
    (bars,) = find(sites, Picture, "Which groups stand out")[0].draw().axes
    assert bars.get_yticklabels()[0].get_text() == "north (24)"
    (line,) = find(dose, Picture, "The leading pattern's")[0].draw().axes[0].lines
    assert line.get_ydata().tolist() == run.rows("trend_variances")["variance"].tolist()
