"""`ract run paper --quick`, on simulated stand-ins for GDC, KEGG and SPINS."""

import html

import numpy as np
import pandas as pd
import pytest

from tests.servers.simulated import SimulatedLung
from tests.workflow.helpers import ract_run, write_config

FIGURES = [f"{series}{n}" for series in ("figure", "web_figure") for n in range(1, 6)]
TABLES = [
    *("tests", "power", "power_by_component", "timing", "spectrum", "loadings", "differences"),
    *("simulation_power", "simulation_power_by_k", "simulation_matrices", "null_distributions"),
    *("paper_comparison", "paper_sensitivity"),
]


def write_simulated_spins(folder):
    """130 + 195 people by 73 tracts, as whitematteranalysis's group table."""
    rng, people, tracts = np.random.default_rng(0), 325, 73
    ids = pd.Index([f"SIM{n:03}" for n in range(people)], name="subjectkey")
    scanner = np.repeat(["GE", "Prisma"], [130, 195])
    columns = {}
    for field, mean in (("Num_Fibers", 900), ("FA1.Mean", 0.5), ("trace1.Mean", 2.2e-3)):
        shared = rng.normal(size=(people, 2)) @ rng.normal(size=(2, tracts))
        noise = rng.normal(size=(people, tracts)) + shared * (scanner == "GE")[:, None]
        columns |= {f"T_sim{n}.{field}": mean * (1 + 0.03 * noise[:, n]) for n in range(tracts)}
    about = {
        "scanner": scanner,
        "age": rng.integers(18, 56, people),
        "gender": rng.choice(["female", "male"], people),
        "diagnosis": rng.choice(["control", "case"], people),
    }
    folder.mkdir()
    pd.DataFrame(dict(sorted(columns.items())), ids).to_csv(folder / "measurements.csv")
    pd.DataFrame(about, ids).to_csv(folder / "participants.csv")


@pytest.fixture
def config(tmp_path):
    lung = SimulatedLung(files_per_project=110, genes=150)
    with lung.gdc() as gdc, lung.kegg() as kegg:
        yield write_config(
            tmp_path / "config.yaml",
            extends="paper",
            services={"gdc_url": gdc.url, "kegg_url": kegg.url, "cache_dir": "cache"},
            cohorts={name: {"simulated": True} for name in ("tcga", "spins_fa")},
        )


def test_a_quick_run_makes_every_figure_and_table(config, tmp_path):
    write_simulated_spins(tmp_path / "spins")
    result = ract_run(config, out := tmp_path / "out", "--quick")

    files = [f"figures/{name}.{kind}" for name in FIGURES for kind in ("png", "pdf")]
    files += [f"tables/{name}.{kind}" for name in TABLES for kind in ("tsv", "parquet")]
    assert [file for file in files if not (out / file).exists()] == []
    tests = pd.read_parquet(out / "tables/tests.parquet")
    assert tests["simulated"].all()
    assert tests["cohort"].nunique() == 6
    spins = tests[tests["cohort"].str.startswith("spins")]
    assert set(zip(spins["n1"], spins["n2"], spins["p"], strict=True)) == {(130, 195, 73)}
    assert len(spins) == 2 * 5
    assert "downloading 220 files" in result.stderr
    assert "tcga (simulated): TCGA-LUSC against TCGA-LUAD" in result.stdout


def test_without_spins_the_rest_runs_and_the_report_says_so(config, tmp_path):
    parts = ["--part", "spins_fa", "--part", "null_s4"]
    result = ract_run(config, out := tmp_path / "out", "--quick", *parts)
    assert "spins_fa: left out" in result.stdout
    page = html.unescape((out / "report.html").read_text())
    assert "left out" in page.lower()
    assert str(tmp_path / "spins" / "measurements.csv") in page
    assert len(pd.read_parquet(out / "tables/simulation_power.parquet")) > 0
