"""The comparison, on made-up tables whose verdicts are known."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ract_lib
from ract_lib.config import load_config
from ract_lib.paper import compare_with_paper


def compared(tables, **overrides):
    frames = {name: pd.DataFrame(rows) for name, rows in tables.items()}
    table = compare_with_paper(frames, load_config("paper", overrides))["paper_comparison"]
    return table.set_index(["section", "item"]).sort_index()


def power_row(power, method="ract", **fields):
    cutoff = 0.8 if method == "ract" else np.nan
    common = {"replicates": 1000, "hypothesis": "alternative", "mean_k_error": 0.03}
    return {"power": power, "method": method, "cutoff": cutoff, "mean_k": 9.0} | common | fields


def test_with_nothing_run_only_the_theory_is_judged():
    table = compared({})
    judged = table[table["verdict"] != "not run"]
    assert list(judged["verdict"]) == ["agrees", "agrees"]
    for number in (1, 2, 3):
        assert len(table.loc[f"Web Table {number}"]) == 3 * 64


def test_cells_agree_or_differ_with_a_cause():
    rows = [power_row(0.30, cohort="tcga", size=15), power_row(0.42, cohort="tcga", size=20)]
    table = compared({"power": rows})
    near, far = (table.loc["Web Table 1", f"TCGA, size {size}, cutoff 80%"] for size in (15, 20))
    assert (near["published"], near["rerun"], near["verdict"]) == ("0.252", "0.300", "agrees")
    assert near["mc_error"] == pytest.approx(np.sqrt(0.3 * 0.7 / 1000))
    assert (far["verdict"], bool(far["cause"])) == ("differs", True)
    assert table.loc[("Web Table 2", "TCGA, size 15, cutoff 80%"), "verdict"] == "agrees"
    assert table.loc[("Web Table 2", "TCGA, size 20, cutoff 80%"), "verdict"] == "differs"


def test_a_simulated_stand_in_never_agrees():
    rows = [power_row(0.33, cohort="spins_fa", size=15)]
    table = compared({"power": rows}, cohorts={"spins_fa": {"simulated": True}})
    cell = table.loc["Web Table 1", "SPINS FA, size 15, cutoff 80%"]
    assert (cell["verdict"], cell["simulated"]) == ("not comparable", True)


def test_claims_follow_the_curves():
    curves = {"ract": [0.2, 0.8], "lc": [0.3, 0.5], "hc": [0.1, 0.1]}

    def rows(axis, points, **fields):
        return [
            power_row(power, method, **{axis: point}, **fields)
            for method, powers in curves.items()
            for point, power in zip(points, powers, strict=True)
        ]

    table = compared(
        {
            "simulation_power": rows("tau2", [1, 2], simulation="s1_rank2"),
            "power": rows("size", [15, 20], cohort="tcga"),
        }
    ).droplevel("section")
    on_average = table.loc["S1, rank 2: RACT beats LC"]
    assert (on_average["rerun"], on_average["verdict"]) == ("+0.100", "agrees")
    everywhere = table.loc["TCGA: RACT beats every other test at every size"]
    assert (everywhere["rerun"], everywhere["verdict"]) == ("-0.100", "differs")


def test_only_the_comparison_reads_the_published_numbers():
    package = Path(ract_lib.__file__).parent
    readers = [file for file in package.rglob("*.py") if "published.yaml" in file.read_text()]
    assert readers == [package / "paper" / "__init__.py"]
