"""Simulated studies in the formats of other tools."""

import numpy as np
import pandas as pd
import pytest

from ract_lib.errors import InputError
from tests.cases.helpers import CASES, prepared, said


def clean(case):
    return next(CASES.glob(f"*/{case}/clean.[ct]sv"))


def assert_same(cohort, expected):
    assert cohort.outline.features == expected.outline.features
    assert list(cohort.groups) == list(expected.groups)
    for ours, theirs in zip(cohort.groups.values(), expected.groups.values(), strict=True):
        assert ours.sample_ids == theirs.sample_ids
        np.testing.assert_allclose(ours.residuals, theirs.residuals, atol=1e-12)


def members(cohort):
    names = cohort.outline.features
    return {each.name: {names[n] for n in each.columns} for each in cohort.outline.sets}


@pytest.mark.parametrize(
    ("case", "config", "sizes", "count"),
    [
        ("firehose-two-header-rows", "config.yaml", [12, 12], 10),
        ("geo-series-matrix", "config-with-sheet.yaml", [12, 12], 30),
        ("r-data-files", "config.yaml", [12, 12], 20),
        ("r-data-files", "config-rda.yaml", [12, 12], 20),
        ("dsi-studio-file-per-tract", "config.yaml", [4, 4], 4),
        ("dsi-studio-statistics-table", "config.yaml", [8, 8], 6),
        ("freesurfer-aparc-stats-files", "config.yaml", [4, 4], 12),
        ("freesurfer-aseg-stats-files", "config.yaml", [6, 6], 12),
        ("metric-inside-column-name", "config.yaml", [25, 25], 9),
        ("qsirecon-scalarstats", "config.yaml", [5, 5], 6),
    ],
)
def test_a_case_equals_its_clean_table(case, config, sizes, count):
    cohort = prepared(case, config)
    assert list(cohort.outline.group_sizes.values()) == sizes
    assert len(cohort.outline.features) == count
    plain = prepared(case, config, features={"path": clean(case), "metric": None})
    assert_same(cohort, plain)
    assert said(cohort, "warning") == said(plain, "warning")


def test_geo_describes_its_samples():
    case = "geo-series-matrix"
    expected = prepared(case, "config-with-sheet.yaml", features={"path": clean(case)})
    assert_same(prepared(case), expected)
    series = {"path": clean(case).with_name("GSE9900001_series_matrix.txt")}
    assert_same(prepared(case, features={"path": clean(case)}, samples=series), expected)


def test_a_name_twice_in_a_gmt():
    case = "gmt-name-twice"
    assert list(map(len, members(prepared(case)).values())) == [10]
    scan = prepared(case, "config-scan.yaml")
    assert {name: len(genes) for name, genes in members(scan).items()} == {
        "SET_GROWTH": 10,
        "SET_DEATH (line 2)": 8,
        "SET_STRESS": 12,
        "SET_DEATH (line 4)": 9,
    }
    assert "several sets named 'SET_DEATH'" in said(scan, "note")
    with pytest.raises(InputError, match=r"several sets named 'SET_DEATH'.*\(line 4\)"):
        prepared(case, gene_set={"name": "SET_DEATH"})
    assert len(prepared(case, gene_set={"name": "SET_DEATH (line 4)"}).outline.features) == 9


@pytest.mark.parametrize("layout", ["", "-decoupler", "-gmx", "-json", "-no-description"])
def test_several_sets_stay_apart(layout):
    case = "several-sets-read-as-one"
    scan, expected = prepared(case, f"config{layout}.yaml"), prepared(case, "config-clean.yaml")
    assert members(scan) == members(expected)
    assert sorted(map(len, members(scan).values())) == [8, 10, 12]
    assert said(scan, "warning") == said(expected, "warning")
    one = prepared(case, f"config{layout}.yaml", gene_set={"name": "SET_DEATH"})
    assert len(one.outline.features) == 8


@pytest.mark.parametrize(
    ("case", "config", "message"),
    [
        ("matrix-market", "config.yaml", "MatrixMarket.*h5ad file or a plain table"),
        ("matrix-market", "config-folder.yaml", "MatrixMarket.*h5ad file or a plain table"),
        ("maxquant-protein-groups", "config.yaml", "MaxQuant.*plain table of its `LFQ intensity`"),
        ("maxquant-protein-groups", "config-metric.yaml", "MaxQuant.*`LFQ intensity`"),
    ],
)
def test_formats_that_are_not_read_are_named(case, config, message):
    with pytest.raises(InputError, match=message):
        prepared(case, config)


def test_atlas_labels_go_by_their_header():
    case = "atlas-labels-saved-by-pandas"
    labels = pd.read_csv(next(CASES.glob(f"*/{case}/labels.csv")))
    cohort = prepared(case)
    assert cohort.outline.features == tuple(labels.sort_values("index")["name"])
    assert (sum(cohort.outline.group_sizes.values()), cohort.outline.dropped) == (20, ())


def test_md_is_not_fa_for_lying_on_its_skeleton():
    names = prepared("metric-inside-column-name", features={"metric": "md"}).outline.features
    assert [name[:7] for name in names] == ["Mean MD"] * 9


def test_ndas_descriptions_are_skipped():
    ids = {"id_column": "subjectkey"}
    cohort = prepared("nda-description-row", features=ids, samples=ids)
    assert cohort.outline.group_sizes == {"site01": 20, "site02": 20}
    assert cohort.outline.samples_read == 40
    assert sum(name.startswith("dmri_dtifa_") for name in cohort.outline.features) == 12
    for file in ("abcd_dti_p101.txt", "abcd_lt01.txt"):
        assert f"{file}: line 2 describes the columns" in said(cohort, "note")


def test_a_stata_sheet_is_read_with_its_labels():
    case = "stata-sample-sheet"
    cohort = prepared(case)
    assert cohort.outline.group_sizes == {"North": 19, "South": 20}
    assert_same(cohort, prepared(case, samples={"path": clean(case)}))
