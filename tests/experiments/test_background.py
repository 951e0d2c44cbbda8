"""A simulated scan in which every gene differs, and those of one set differ more."""

import numpy as np
import pandas as pd
import pytest

from ract_lib.cohorts import load_prepared, save_prepared
from ract_lib.experiments.background import COLUMNS, strongest_first
from ract_lib.experiments.base import Context, Data
from ract_lib.experiments.full_tests import FullTests
from ract_lib.report.blocks import Section, Table
from ract_lib.report.run import Run
from ract_lib.report.sections.cohort import cohort_section
from tests.cohorts.helpers import Study, simulated
from tests.report.helpers import cells, find, make_tables, section, words

N, GENES = 160, 300
SETS = {"planted": range(10)} | {f"set{at}": range(20 * at, 22 * at + 8) for at in range(1, 6)}


@pytest.fixture
def scan(tmp_path):
    study, rng = Study(tmp_path), np.random.default_rng(0)
    study.values, study.sheet = simulated(N, GENES)
    values = rng.normal(size=(N, GENES)) + rng.uniform(20, 30, GENES)
    values[::2] += rng.normal(size=(N // 2, 1))
    values[::2, :10] += 3 * rng.normal(size=(N // 2, 1))
    study.values[:] = values
    study.sheet["pair"], study.sheet["site"] = np.arange(N) // 2, np.arange(N) // 60
    study.sheet["twice"] = np.arange(N) // 4 * 2 + np.arange(N) % 2
    return study


def gene_set(study, **more):
    genes = {name: " ".join(f"G{at}" for at in own) for name, own in (SETS | more).items()}
    return {"path": str(study.gmt(**genes))}


def results(cohort, *shards):
    context = Context("c", 1, 0.05, Data(cohort.outline, lambda: cohort))
    scan = FullTests(n_resamples=99, matrix=cohort.outline.matrix)
    shards = shards or [range(scan.units(context))]
    return scan.pool(context, [scan.run(context, units) for units in shards])["tests"]


@pytest.mark.parametrize(
    "keys",
    [
        {"covariates": "age + sex"},
        {"matrix": "correlation"},
        {"matrix": "spearman"},
        {"adjustment": "none"},
        {"design": {"subject": "pair"}, "covariates": "age"},
        {"design": {"subject": "twice"}},
        {"design": {"strata": "site"}, "covariates": "age"},
    ],
    ids=str,
)
def test_the_planted_set_comes_first(scan, keys):
    first, *others = strongest_first(results(scan(gene_set=gene_set(scan), **keys)), 1).itertuples()
    assert (first.gene_set, first.background_pvalue) == ("planted", 0.001)
    assert first.background_effect > 2 * max(each.background_effect for each in others)


def test_sets_that_do_not_differ_at_all_rank_after_those_that_do():
    rows = [(0.4, 0.001, 9), (0.01, np.nan, np.nan), (0.02, 0.2, 1), (0.03, 0.2, 2), (0.04, 0.1, 0)]
    tests = (
        pd.DataFrame(rows, columns=["qvalue", *COLUMNS]).eval("pvalue = qvalue").assign(effect=1)
    )
    assert strongest_first(tests, 0.05).index.tolist() == [4, 3, 2, 1, 0]
    assert strongest_first(tests.drop(columns=COLUMNS), 0.05).index.tolist() == [1, 2, 3, 4, 0]


@pytest.mark.parametrize(
    ("cause", "keys"),
    [
        ("age", {"covariates": "age"}),
        ("scale", {"matrix": "correlation"}),
        ("site", {"design": {"strata": "site"}}),
    ],
)
def test_what_the_test_removes_makes_no_set_special(scan, cause, keys):
    rng, in_a = np.random.default_rng(1), np.arange(N) % 2 == 0
    values = rng.normal(size=(N, GENES))
    if cause == "age":
        values[:, :10] += (0.1 * in_a * scan.sheet["age"].to_numpy(float))[:, None]
    elif cause == "scale":
        values[in_a, :10] *= 3
    else:
        scan.sheet["site"] = site = (np.arange(N) % 10 < 2) ^ in_a
        values[site, :10] += 3 * rng.normal(size=(site.sum(), 1))
    scan.values[:] = values
    found = [results(scan(gene_set=gene_set(scan), **each), [0]) for each in ({}, keys)]
    assert found[0]["background_pvalue"][0] < 0.01 < 0.05 < found[1]["background_pvalue"][0]


def test_neither_sharding_nor_storage_changes_a_result(scan, tmp_path):
    scan.sheet["group"] = np.resize(["a", "b", "c"], N)
    cohort = scan(gene_set=gene_set(scan, huge=range(200)))
    save_prepared(cohort, path := tmp_path / "prepared.parquet")
    whole = results(cohort)
    assert whole[COLUMNS].isna().eq(whole["gene_set"] == "huge", axis=0).all(axis=None)
    cut = results(load_prepared(path), range(1), range(1, 18), range(18, 21))
    pd.testing.assert_frame_equal(cut, whole, check_exact=True)


def test_the_background_is_the_whole_filtered_table_in_order_of_expression(scan):
    scan.values["G299"], scan.values["G298"] = 25.0, scan.values["G298"] - 15
    scan.values.loc["s00", "G297"] = np.nan
    rule = {"exclude": ["G296"], "min_count": 16, "min_fraction": 0.5}
    cohort = scan(gene_set=gene_set(scan), filter=rule, transform="log2p1")
    outline, logged = cohort.outline, np.log2(1 + scan.values.iloc[:, :296])
    assert outline.group_sizes == {"a": N // 2, "b": N // 2}
    assert outline.background.features == 296
    ranks = logged.mean().rank() - 1
    assert list(outline.background.places) == ranks[list(outline.features)].tolist()
    stored = cohort.background_values()[outline.background.places[0], : N // 2]
    assert np.corrcoef(stored, logged["G0"][list(cohort.groups["a"].sample_ids)])[
        0, 1
    ] == pytest.approx(1)


def test_only_a_scan_that_wants_one_has_a_background(scan):
    sets = gene_set(scan)
    assert scan(gene_set=sets | {"name": "planted"}).outline.background is None
    assert COLUMNS[0] not in results(scan(gene_set=sets, background_sets=0), [0])
    with pytest.raises(ValueError, match="at least 19"):
        scan.settings(background_sets=5)


def test_the_report_ranks_by_it_and_says_where_there_is_none(scan, tmp_path):
    sets = gene_set(scan, huge=range(100, 260))
    cohort = scan.settings(gene_set=sets).model_dump(mode="json", exclude_defaults=True)
    cohort |= {"n_resamples": 199, "detailed_sets": 1, "simulated": True}
    run = Run(make_tables({"cohorts": {"c": cohort}}, tmp_path / "out"))
    blocks = cohort_section(run.cohorts["c"]).blocks
    (table,) = find(section(blocks, "All gene sets"), Table)
    first, *between, last = cells(table)
    assert (first[0], first[5], last[0], last[5]) == ("planted", "0.001", "huge", "\N{EN DASH}")
    assert [row[5] for row in between] == sorted((row[5] for row in between), key=float)
    assert find(blocks, Section, "planted")
    for phrase in (
        "nearly every set differs",
        f"Of those that differ, {1 + sum(float(row[5]) <= 0.05 for row in between)} do",
        "First in rank is planted (background p = 0.001)",
        "drawn from 300 features",
        "no background of random sets for 1 test: a fair one needs",
    ):
        assert phrase in words(blocks)
