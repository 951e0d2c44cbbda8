import json
import subprocess
import sys

import numpy as np
import pytest
from typer.testing import CliRunner

from ract_lib import covariance_test, omnibus_test, ract_test, trend_test
from ract_lib.cli import app
from ract_lib.cli.record import as_text
from ract_lib.errors import InputError
from tests.cohorts.helpers import Study
from tests.servers.simulated import PATHWAY, SimulatedLung


@pytest.fixture
def study(tmp_path):
    return Study(tmp_path)


def arguments(study, *more):
    settings = study.settings()
    files = [settings.features.path, "--samples", settings.samples.path]
    return list(map(str, ["test", *files, "--group", "group", "--n-resamples", 99, *more]))


def run(study, *more):
    return CliRunner().invoke(app, arguments(study, *more), catch_exceptions=False)


def as_json(study, *more):
    return json.loads(run(study, "--json", *more).stdout, parse_constant=pytest.fail)


def test_it_agrees_with_the_library(study):
    record = as_json(study, "--levels", "b, a", "--covariates", "age", "--seed", 7)
    ages = study.sheet[["age"]].to_numpy(float)
    expected = ract_test(
        study.values[1::2].to_numpy(),
        study.values[::2].to_numpy(),
        covariates=(ages[1::2], ages[::2]),
        n_resamples=99,
        rng=7,
    )
    assert (record["pvalue"], record["K"]) == (expected.pvalue, expected.K)
    np.testing.assert_allclose(record["ky_fan"], expected.ky_fan)
    assert [record[key] for key in ("group1", "n1", "n2", "p", "seed")] == ["b", 12, 12, 6, 7]


def test_reruns_agree_whatever_the_threads(study):
    assert as_json(study) == as_json(study, "--threads", 2)


def test_options_reach_the_test(study):
    options = {"matrix": "correlation", "combine": "max_t", "calibration": "paper"}
    flags = [part for key, value in options.items() for part in (f"--{key}", value)]
    record = as_json(study, *flags, "--k", "1,6", "--transform", "log2p1", "--adjustment", "none")
    logged = np.log2(1 + study.values.to_numpy())
    expected = ract_test(
        logged[::2], logged[1::2], adjustment="none", k=[1, 6], n_resamples=99, rng=1, **options
    )
    assert (record["pvalue"], record["ks"]) == (expected.pvalue, [1, 6])
    assert as_json(study, "--variance-cutoff", 0.01)["K"] == 1


def test_several_methods_are_each_reported_and_combined(study):
    flags = ("--method", "ract,CLX", "--method", "sy")
    record = as_json(study, *flags)
    rows = study.values.to_numpy()
    expected = covariance_test(
        rows[::2], rows[1::2], method=["ract", "clx", "sy"], n_resamples=99, rng=1
    )
    assert record["pvalue"] == expected.pvalue
    assert [part["pvalue"] for part in record["parts"]] == [p.pvalue for p in expected.parts]
    names = [line.partition(":")[0] for line in run(study, *flags).stdout.splitlines()[1:-1]]
    assert names == ["RACT", "CLX", "SY", "Combined"]
    assert as_json(study, "--method", "lc")["ky_fan"] is None


def test_the_account_goes_to_stderr_and_names_stay_text(study):
    study.sheet["group"] = study.sheet["group"].replace({"a": "[/bold]{p}", "b": "\x1b]0;b"})
    study.sheet.loc["s00", "group"] = None
    result = run(study)
    assert "[/bold]{p} (n = 11)" in result.stdout
    assert "dropped 1, no value for group: 's00'" in result.stderr
    assert "\x1b" not in result.stdout + result.stderr


def test_any_key_can_be_set(study):
    record = as_json(study, "--set", "select.exclude_ids=[s00, s02]", "--set", "select.ffpe=keep")
    assert list(record["dropped_samples"]) == ["s00", "s02"]


def test_gene_sets_from_a_file_and_from_kegg(study):
    path = study.gmt(one="G0 G1", two="G1 G2 G3")
    assert as_json(study, "--gene-set", path, "--gene-set-name", "two")["p"] == 3
    with pytest.raises(InputError, match="choose one with --gene-set-name"):
        run(study, "--gene-set", path)
    study.values.columns = ["SIM1", "SIM2", "SIM3", "SIM4", "SIM100", "SIM101"]
    with SimulatedLung(files_per_project=2, genes=150).kegg() as kegg:
        record = as_json(study, "--kegg", PATHWAY, "--set", f"services.kegg_url={kegg.url}")
    assert (record["p"], len(record["unmatched_genes"])) == (4, 68)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--method", "box"], "method must be one of"),
        (["--k", "one"], "--k takes whole numbers"),
        (["--k", "7"], "k=7 is impossible"),
        (["--seed", "-1"], "--seed must not be negative"),
        (["--transform", "log"], "transform: .*'log2p1'"),
        (["--levels", "a"], "group.levels"),
        (["--adjustment", "none", "--covariates", "age"], "would ignore the covariates"),
        (["--set", "selct.ffpe=drop"], "did you mean 'select'"),
        (["--set", "select"], "KEY=VALUE"),
    ],
)
def test_bad_options(study, flags, message):
    with pytest.raises(InputError, match=message):
        run(study, *flags)


def test_it_loads_neither_snakemake_nor_matplotlib(study):
    command = [sys.executable, "-X", "importtime", "-m", "ract_lib", *arguments(study, "--json")]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    assert json.loads(result.stdout)["n1"] == 12
    imported = {line.rpartition("|")[2].strip() for line in result.stderr.splitlines()}
    assert "pandas" in imported
    assert not imported & {"snakemake", "matplotlib"}


def test_subjects_and_strata_agree_with_the_library(study):
    study.sheet["person"] = people = np.arange(24) // 2
    record = as_json(study, "--subject", "person", "--strata", "sex")
    values, sex = study.values.to_numpy(), study.sheet["sex"].to_numpy()
    design = {"subjects": (people[::2], people[1::2]), "strata": (sex[::2], sex[1::2])}
    expected = ract_test(values[::2], values[1::2], **design, n_resamples=99, rng=1)
    assert record["pvalue"] == expected.pvalue
    np.testing.assert_allclose(record["ky_fan"], expected.ky_fan)


def test_many_groups_and_a_trend_agree_with_the_library(study):
    study.sheet["group"] = groups = np.repeat(["a", "b", "c"], 8)
    record, values = as_json(study, "--trend", "age"), study.values.to_numpy()
    overall = omnibus_test(values.reshape(3, 8, -1), n_resamples=99, rng=1)
    along = trend_test(values, study.sheet["age"].to_numpy(), strata=groups, n_resamples=99, rng=1)
    assert (record["pvalue"], record["trend"]["pvalue"]) == (overall.pvalue, along.pvalue)
    assert [each["group"] for each in record["groups"]] == ["a", "b", "c"]
    assert "Standing out: none" in run(study).stdout


def test_a_trends_warning_is_shown(study):
    study.values[:] = study.values.sub(study.values.mean()).mul(np.arange(1, 25) ** 3, axis=0)
    study.sheet["age"] = np.arange(24)
    record = as_json(study, "--trend", "age", "--calibration", "paper")
    assert record["pvalue"] > 0.1 > record["trend"]["pvalue"]
    assert sum("calibration 'paper'" in notice["text"] for notice in record["notices"]) == 1


def test_tail_agrees_with_the_library_and_says_what_was_calibrated(study):
    study.values.iloc[1::2] *= 6
    flags = ("--combine", "max_t", "--tail")
    record, rows = as_json(study, *flags), study.values.to_numpy()
    expected = ract_test(rows[::2], rows[1::2], combine="max_t", tail=True, n_resamples=99, rng=1)
    assert record["tail_pvalue"] == expected.tail_pvalue < 1e-3
    assert (record["tail_ci_low"], record["tail_ci_high"]) == expected.tail_interval
    *_, estimate, caution = run(study, *flags).stdout.splitlines()
    assert estimate.startswith(f"Tail estimate: p = {expected.tail_pvalue:.2g} (95% interval")
    assert "only down to 0.005" in caution
    assert "p < " in as_text(record | {"tail_is_bound": True})


def test_tail_needs_max_t_and_two_groups(study):
    with pytest.raises(InputError, match="tail needs combine 'max_t'"):
        run(study, "--tail")
    study.sheet["group"] = ["a", "b", "c"] * 8
    with pytest.raises(InputError, match="--tail needs two groups"):
        run(study, "--tail", "--combine", "max_t")
