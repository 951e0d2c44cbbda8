"""From a config to its tables, on simulated cohorts."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import false_discovery_control
from typer.testing import CliRunner

from ract_lib import ract_test
from ract_lib.cli import app
from ract_lib.experiments.streams import stream
from ract_lib.report.page import compose
from ract_lib.report.run import Run
from tests.report.helpers import make_tables, simulated_cohort, words
from tests.workflow.helpers import rules_run, snakemake, write_config

GENES = [f"G{number}" for number in range(24)]


@pytest.fixture
def run(tmp_path):
    def run(sites=("a", "b"), top=None, out="out", **settings):
        cohort = simulated_cohort(tmp_path, sites, GENES, **settings)
        folder = make_tables({"cohorts": {"c": cohort}} | (top or {}), tmp_path / out) / "tables"
        return {file.stem: pd.read_parquet(file) for file in folder.glob("*.parquet")}

    return run


@pytest.fixture
def gene_sets(tmp_path):
    lines = [[f"set{start}", "", *GENES[start : start + 6]] for start in range(0, 19, 2)]
    (tmp_path / "sets.gmt").write_text("".join("\t".join(line) + "\n" for line in lines))
    return {"path": str(tmp_path / "sets.gmt")}


@pytest.mark.parametrize("matrix", ["covariance", "correlation"])
def test_the_workflow_and_the_library_agree(run, tmp_path, matrix):
    tables = run(("x", "a", "b"), matrix=matrix, n_resamples=499, blocks={"few": GENES[:3]})
    values, sheet = (
        pd.read_csv(tmp_path / f"{n}.csv", index_col=0) for n in ("features", "samples")
    )
    a, b = (sheet["site"] == site for site in "ab")
    expected = ract_test(
        values[a],
        values[b],
        (sheet["age"][a], sheet["age"][b]),
        matrix=matrix,
        blocks={"few": GENES[:3]},
        n_resamples=499,
        rng=stream(1, "c", "", "a", "b"),
    )
    (found,) = tables["tests"].query("group1 == 'a'").itertuples()
    assert (found.pvalue, found.K, found.n1) == (expected.pvalue, expected.K, 24)
    norms = tables["components"].query("group1 == 'a' and block == 'few'")["statistic"]
    np.testing.assert_allclose(norms, expected.blocks["few"].ky_fan)
    (block,) = tables["blocks"].query("group1 == 'a'").itertuples()
    assert (block.block, block.pvalue) == ("few", expected.blocks["few"].pvalue)


def test_sites_are_compared_in_pairs_and_adjusted(run):
    tests = run(("odd", "a", "b", "c"), n_resamples=999)["tests"]
    assert len(tests) == 6
    assert list(tests["holm_pvalue"] <= 0.05) == list(tests["group1"] == "odd")
    ranked = tests.sort_values("pvalue")
    holm = np.maximum.accumulate(ranked["pvalue"] * [6, 5, 4, 3, 2, 1]).clip(upper=1)
    np.testing.assert_allclose(ranked["holm_pvalue"], holm)
    assert (tests["holm_pvalue"] > tests["qvalue"]).any()


def test_a_large_family_gets_enough_permutations_for_a_lone_discovery(run):
    tests = run(("odd", "a", "b", "c"), {"alpha": 0.001}, k=1)["tests"]
    assert set(tests["n_resamples"]) == {2 * 6 * 1000 - 1}


def test_power_names_the_sizes_that_it_skips(run):
    power = {"sizes": [8, 15, 23], "replicates": 40, "n_resamples": 39, "cutoffs": [0.5, 1]}
    tables = run(n_resamples=99, power=power | {"methods": ["ract", "hc"], "rank_at_size": 15})
    rates = tables["power"].query("method == 'ract'").set_index(["hypothesis", "size", "cutoff"])
    assert set(rates.index.droplevel("cutoff")) == {
        ("alternative", 8),
        ("alternative", 15),
        ("null", 8),
    }
    assert rates.loc[("alternative", 8, 1.0), "mean_k"] == 15
    assert rates.loc[("alternative", 15, 0.5), "power"] > 0.8
    assert rates.loc[("null", 8, 0.5), "ci_low"] <= 0.05
    notices = "\n".join(tables["notices"]["text"])
    assert "a against b skips size 23: a has only 22 rows" in notices
    assert "null check skips size 15, 23" in notices
    by_k = tables["power_by_component"].query("method == 'ract' and size == 15")
    assert list(by_k["component"]) == list(range(1, 25))
    assert set(tables["differences"]["rank"]) == {by_k["power"].argmax() + 1}


def test_a_scan_is_the_same_in_any_shards_and_stops_for_null_sets(run, gene_sets):
    settings = {"gene_set": gene_sets, "n_resamples": 1999, "methods": ["ract", "hc"]}
    tables = run(("odd", "a", "b"), **settings)
    for name, table in run(("odd", "a", "b"), {"sharding": {"size": 7}}, "cut", **settings).items():
        pd.testing.assert_frame_equal(table, tables[name])
    tests = tables["tests"].query("method == 'ract'")
    assert len(tests) == 30
    np.testing.assert_allclose(tests["qvalue"], false_discovery_control(tests["pvalue"]))
    assert set(tests.query("pvalue > 0.2")["n_resamples"]) == {99}
    assert set(tests["stopped"]) == {"", "large"}
    assert (tests.query("pvalue < 0.005")["n_resamples"] == 1999).all()
    keys = ["is_null", "background_pvalue", "background_effect"]
    ranked = tests.assign(is_null=tests["qvalue"] > 0.05)
    top = ranked.sort_values(keys, ascending=[True, True, False]).head(5)
    assert set(tables["spectrum"]["gene_set"]) == set(top["gene_set"])


def test_by_default_a_scan_stops_its_settled_sets_and_says_so(run, gene_sets, tmp_path):
    tables = run(gene_set=gene_sets, size=60, localise=False, detailed_sets=1)
    settled = tables["tests"].query("stopped == 'small'")
    assert len(settled) >= 5
    assert set(zip(settled["n_resamples"], settled["pvalue"], strict=True)) == {(3999, 1 / 4000)}
    assert set(tables["null_histograms"].groupby("quantity")["count"].sum()) == {3999}
    page = words(compose(Run(tmp_path / "out")))
    for said in ("marked settled", "also stopped after 3,999", "that settled it"):
        assert said in page


def test_a_large_test_is_cut_into_jobs_that_change_nothing(tmp_path):
    cohort = simulated_cohort(tmp_path, ["a", "b"], GENES, n_resamples=1999)
    found, target = [], "cohorts/c/tests.tsv"
    for name, minutes in (("whole", 2), ("cut", 4e-5)):
        config = write_config(
            tmp_path / "c.yaml", cohorts={"c": cohort}, sharding={"minutes": minutes}
        )
        jobs = rules_run(snakemake(config, tmp_path / name, target)).count("permute")
        assert (jobs > 1) if name == "cut" else (jobs == 0)
        found.append((tmp_path / name / target).read_text())
    assert found[0] == found[1]


@pytest.mark.parametrize(
    "question", [{}, {"group": None, "trend": {"column": "dose"}}], ids=["pair", "trend"]
)
def test_too_few_permutations_for_the_family_is_a_warning(tmp_path, gene_sets, question):
    cohort = (
        simulated_cohort(tmp_path, [*"ab"], GENES, gene_set=gene_sets, n_resamples=99) | question
    )
    sheet = pd.read_csv(tmp_path / "samples.csv")
    sheet.assign(dose=1 * (sheet["site"] == "a")).to_csv(tmp_path / "samples.csv", index=False)
    out = make_tables({"cohorts": {"c": cohort}}, tmp_path / "out")
    notices = pd.read_parquet(out / "tables" / "notices.parquet")
    assert notices.query("level == 'warning'")["text"].str.contains("raise n_resamples").any()


def test_residuals_warn_in_the_log_and_the_tables(run, tmp_path):
    notices = run(adjustment="residuals", n_resamples=9)["notices"].query("level == 'warning'")
    assert "fitted on few samples" in notices["text"].iloc[0]
    assert "fitted on few samples" in (tmp_path / "out/logs/prepare/c.log").read_text()


def test_power_that_skips_every_size_is_an_empty_table(run):
    tables = run(n_resamples=9, power={"sizes": [500], "timing_replicates": 1})
    assert tables["power"].empty
    assert "timing" not in tables


SMALL = {"scenario": "S1", "tau2": [1], "p": 8, "replicates": 2}


@pytest.mark.parametrize(
    ("cohort", "top", "cause"),
    [
        ({"gene_set": True, "power": {"sizes": [5]}}, {}, "'power' needs one"),
        ({"power": {"sizes": [3], "methods": ["lc"]}}, {}, "'lc' needs at least 4 rows"),
        ({"blocks": {"b": ["G111"]}}, {}, "'G111' is not one of the features; did you mean 'G11'"),
        ({}, {"calibration": {"k": {"cohort": "c", "level": "x"}}}, "level 'x' is not a group"),
        ({}, {"calibration": {"k": {"cohort": "c"}}}, "a has only 24 samples"),
        ({}, {"calibration": {"k": {"n1": 4, "methods": ["lc"]}}}, "too small: 3 and 19"),
        ({}, {"simulations": {"s": SMALL | {"k": 9}}}, "k=9 is impossible"),
        ({}, {"simulations": {"s": SMALL | {"n1": 2, "methods": ["lc"]}}}, "too small: 2 and 25"),
    ],
)
def test_check_and_the_workflow_refuse_alike(tmp_path, gene_sets, cohort, top, cause):
    cohort = cohort | ({"gene_set": gene_sets} if "gene_set" in cohort else {})
    settings = simulated_cohort(tmp_path, ["a", "b"], GENES, n_resamples=9, **cohort)
    config = write_config(tmp_path / "config.yaml", cohorts={"c": settings}, **top)
    checked = CliRunner().invoke(app, ["check", str(config)])
    assert checked.exit_code == 1
    assert cause in checked.stderr + str(checked.exception)
    ran = snakemake(config, tmp_path / "out", status=1)
    assert cause in ran.stderr
    assert set(rules_run(ran)) <= {"read_tables", "prepare"}


def test_power_on_the_lung_data_is_the_papers(shared_data, tmp_path):
    folder = shared_data / "tcga_lung"
    cohort = {
        "features": {"path": str(folder / "counts_hsa05223.tsv")},
        "samples": {"path": str(folder / "samples.tsv")},
        "group": {"column": "group", "levels": ["LUSC", "LUAD"]},
        "transform": "log2p1",
        "covariates": "age + sex",
        "adjustment": "residuals",
        "n_resamples": 99,
        "power": {"sizes": [15, 25], "check_null": False, "max_k": 0},
    }
    make_tables({"cohorts": {"lung": cohort}}, tmp_path)
    power = pd.read_parquet(tmp_path / "tables" / "power.parquet")
    np.testing.assert_allclose(power["power"], [0.252, 0.467], atol=0.05)
    np.testing.assert_allclose(power["mean_k"], [8.8, 10.8], atol=0.4)


def test_a_scan_s_tails_reach_below_its_floor_and_into_the_report(run, gene_sets, tmp_path):
    keys = {"combine": "max_t", "methods": ["ract", "sy"], "detailed_sets": 1, "localise": False}
    tests = run(gene_set=gene_sets, tail=True, n_resamples=99, size=40, **keys)["tests"]
    assert tests.query("method == 'sy'")["tail_pvalue"].isna().all()
    best = tests.loc[tests["tail_pvalue"].idxmin()]
    assert best["pvalue"] == 0.01 and 0 < best["tail_pvalue"] <= best["tail_ci_high"] < 1e-4
    assert words(compose(Run(tmp_path / "out"))).count("checked only down to 0.005") == 2


def test_it_says_when_auto_is_ract_alone(tmp_path):
    cohort = simulated_cohort(tmp_path, ["a", "b"], [f"G{at}" for at in range(300)], localise=False)
    values = pd.read_csv(tmp_path / "features.csv", index_col=0)
    values[:] = np.random.default_rng(0).standard_t(2.5, values.shape)
    values.to_csv(tmp_path / "features.csv")
    config = {"cohorts": {"c": cohort | {"methods": ["auto"], "n_resamples": 39}}}
    notices = Run(make_tables(config, tmp_path / "out")).rows("notices", level="warning")
    assert notices["text"].str.contains("RACT alone here.*affects 1 result").any()
