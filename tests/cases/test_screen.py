"""Screening: the cases, and other simulated inputs of the same kinds."""

import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from benchmarks import screening
from ract_lib.cohorts import load_outline, save_prepared, summarise
from ract_lib.errors import InputError
from ract_lib.experiments.full_tests import floor_warnings
from ract_lib.pipeline.tables.scores import sample_scores
from ract_lib.stats.analysis import compare
from ract_lib.stats.labellings import smallest_pvalue
from ract_lib.stats.options import METHODS, TestOptions
from tests.cases.helpers import CASES, prepared, said
from tests.cohorts.helpers import Study, assert_same_rows, dropped, simulated


@pytest.fixture
def study(tmp_path):
    """Simulated FA of 12 tracts in 60 people."""
    made = Study(tmp_path)
    made.values, made.sheet = simulated(60, 12)
    made.values[:] = screening.simulated("gaussian", 60, 12, np.random.default_rng(0))
    return made


@pytest.fixture
def counts(study):
    values = screening.simulated("counts", 60, 40, np.random.default_rng(0))
    study.values = pd.DataFrame(values, study.values.index).add_prefix("G")
    return study


def ract(*arguments):
    command = [sys.executable, "-m", "ract_lib", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


@pytest.mark.parametrize(
    ("case", "config", "changes", "warning"),
    [
        ("average-as-feature-or-sample", "config.yaml", {}, ""),
        ("dexseq-counter-rows", "config.yaml", {}, ""),
        ("dexseq-counter-rows", "config-merged.yaml", {}, ""),
        ("freesurfer-table-global-columns", "config.yaml", {}, ""),
        ("row-counter-and-metadata-as-features", "config.yaml", {}, ""),
        ("tract-missing-at-small-site", "config.yaml", {}, ""),
        ("zeros-for-failed-tracts", "config.yaml", {"missing": {"codes": 0}}, ""),
        ("feature-zero-at-one-site", "config.yaml", {"filter": {"exclude": "UF_R"}}, ""),
        ("tiny-site-stops-all-pairs", "config.yaml", {}, "'D' (3 samples), 'E' (1 sample)"),
    ],
)
def test_cases_equal_their_clean_tables(case, config, changes, warning):
    cohort = prepared(case, config, **changes)
    (path,) = CASES.glob(f"*/{case}/clean.*")
    clean = prepared(case, config, features={"path": str(path)})
    assert not dropped(clean, "feature")
    assert cohort.outline.features == clean.outline.features
    assert cohort.outline.comparisons == clean.outline.comparisons
    assert_same_rows(cohort, clean)
    assert warning in said(cohort, "warning")
    assert len(said(cohort, "warning").splitlines()) == bool(warning)


@pytest.mark.parametrize(
    ("case", "config", "parts"),
    [
        ("counts-advised-log2p1", "config-log2p1.yaml", ["'case' (25,583 to 218,266)", "tmm"]),
        (
            "feature-zero-at-one-site",
            "config.yaml",
            ["Constant in 'B'", "'UF_R'", "filter.exclude"],
        ),
        (
            "empty-and-copied-samples",
            "config-copy.yaml",
            ["'S08' and 'S20' are identical (in different groups"],
        ),
        (
            "scattered-missing-values",
            "config.yaml",
            ["18 of 40 samples (45%)", "{max_fraction: 0} keeps all 40 samples with 76 features"],
        ),
        ("two-of-62-members-matched", "config.yaml", ["2 of 62", "(3%)", "60 look like Entrez"]),
        ("zeros-for-failed-tracts", "config.yaml", ["5 cells", "'sub-53'", "{codes: [0]}"]),
    ],
)
def test_cases_that_draw_one_warning(case, config, parts):
    (warning,) = said(prepared(case, config), "warning").splitlines()
    assert [part for part in parts if part not in warning] == []


@pytest.mark.parametrize("case", ["counts-advised-log2p1", "fractional-counts-no-note"])
def test_raw_counts_are_advised_tmm(case):
    notes = said(prepared(case), "note")
    assert "raw counts" in notes
    assert "tmm" in notes
    assert "log2p1" not in notes


def test_fractional_counts_are_known_by_their_numbers_and_areas_are_not_counts(counts):
    counts.values = counts.values * 1.0371
    assert "raw counts" in said(counts(), "note")
    counts.values[:] = np.random.default_rng(0).normal(3000, 300, counts.values.shape).round()
    counts.values.iloc[4, 2] = 0
    assert "raw counts" not in said(counts(), "note")
    assert "'s04' in 'G2'" in said(counts(), "warning")


def test_site_codes_are_a_factor_and_age_a_slope():
    cohort = prepared("numeric-site-codes-as-slope")
    assert_same_rows(
        cohort, prepared("numeric-site-codes-as-slope", covariates="age + factor(site)")
    )
    assert not said(cohort, "warning")
    slope = prepared("numeric-site-codes-as-slope", covariates="age + I(site)")
    assert slope.groups["control"].design_columns == ("age", "I(site)")


def test_codes_under_any_name_are_known_by_their_shifts(study):
    study.sheet["unit"] = codes = np.arange(60) // 2 % 6 + 11
    assert not said(study(covariates="unit"), "warning")
    study.values += np.random.default_rng(1).normal(0, 0.04, (17, 12))[codes]
    assert "write factor(unit)" in said(study(covariates="unit"), "warning")


NO_FEATURES = [
    *("eTIV", "EstimatedTotalIntraCranialVol", "rh_WhiteSurfArea_area", "lhCortexVol", "X"),
    *("BrainSegVol-to-eTIV", "LThickness", "AverageFA", "Mean", "index", "SITE_ID", "RIN"),
    *("Age (years)", "library_size", "nCount_RNA", "collection_id", "dataset_id", "_empty"),
    *("No.", "Nr", "S.No", "Obs"),
]
FEATURES = [
    *("RIN1", "ID1", "AGER", "age-1", "MAX", "SET", "BMI1", "BID", "ARID1A", "SUMO1", "MEA1"),
    *("CSF", "Brain-Stem", "lh_insula_area", "dId_L", "AGE_RAGE_signaling", "X1", "SDHA", "CC"),
    *("NO", "NR3C1", "Sno"),
]


@pytest.mark.parametrize("layout", ["wide", "transposed", "long"])
def test_usual_names_are_matched_whole_in_any_layout(study, layout):
    names = [*NO_FEATURES, *FEATURES]
    values = screening.simulated("gaussian", 60, len(names), np.random.default_rng(0))
    table = pd.DataFrame(values, study.values.index, names).rename_axis(columns="feature")
    layouts = {"wide": table, "transposed": table.T, "long": table.stack().to_frame("value")}
    study.values = layouts[layout]
    assert study().outline.features == tuple(FEATURES)


def test_a_fly_s_rin_is_a_gene(study):
    study.values = study.values.rename(columns={"G0": "rin", "G1": "CG1234"})
    assert not dropped(study(), "feature")


def test_summary_rows_need_no_sample_sheet(study):
    table = study.values.assign(group=study.sheet["group"])
    table.loc["Mean"] = [*study.values.mean(), "a"]
    table.loc["SD"] = [*study.values.std(), "a"]
    study.values = table
    summaries = dict.fromkeys(["Mean", "SD"], "a summary, not a sample")
    assert dropped(study(samples=None), "sample") == summaries


def test_library_sizes_leave_out_what_is_no_feature(counts):
    clean = counts(transform="logcpm")
    counts.values["library size"] = counts.values["spike"] = np.arange(60) * 1000
    assert_same_rows(counts(transform="logcpm", filter={"exclude": "spike"}), clean)


def test_features_are_chosen_by_name_or_pattern(study):
    study.values = study.values.rename(columns={"G2": "eTIV", "G3": "CST [mm]"})

    def kept(**rule):
        return study(filter=rule).outline.features

    assert kept(include=["g1*", "CST [*", "e*"]) == ("G1", "CST [mm]", "G10", "G11")
    assert kept(include=["*", "eTIV"], exclude="G?") == ("eTIV", "CST [mm]", "G10", "G11")
    with pytest.raises(InputError, match=r"filter.exclude: no feature matches 'G111'; did you"):
        kept(exclude="G111")
    with pytest.raises(InputError, match="keeps only what it lists"):
        kept(include="eTIV")


def test_only_the_full_summary_lists_the_features_kept(study):
    outline = study(filter={"include": ["G1", "G2"]}).outline
    assert "  kept: 'G1', 'G2'" in summarise(outline, 10**9)
    assert "kept" not in "".join(summarise(outline))


@pytest.mark.parametrize(
    ("column", "sign"),
    [
        (
            lambda values: values["G0"][::-1].to_numpy() * 20,
            "of the variance is in 1 of the features",
        ),
        (lambda values: values["G0"][::-1].to_numpy() / 1000, "another scale"),
        (lambda values: values.mean(axis=1), "the sum or mean of the others"),
        (lambda values: np.arange(60) % 3, "whole numbers"),
    ],
)
def test_numbers_warn_of_a_column_and_keep_it(study, column, sign):
    study.values *= 31.7
    study.values["odd"] = column(study.values)
    cohort = study()
    assert "odd" in cohort.outline.features
    assert any(sign in line and "'odd'" in line for line in said(cohort, "warning").splitlines())


@pytest.mark.parametrize("code", [-9999, 999, -1, 99.9, 0, 1e20])
def test_codes_are_named_and_can_be_missing(study, code):
    study.values.loc["s07", "G3"] = code
    assert "'s07' in 'G3'. It was tested" in said(study(), "warning")
    mended = study(missing={"codes": [code]})
    assert list(dropped(mended, "sample")) == ["s07"]
    assert not said(mended, "warning")


def test_codes_in_covariates(study):
    study.sheet.loc["s07", "age"] = -9999
    assert "covariate_codes: [-9999]" in said(study(covariates="age"), "warning")
    mended = study(covariates="age", missing={"covariate_codes": -9999})
    assert dropped(mended, "sample") == {"s07": "no value for age"}


def test_zeros_in_counts_stay_data(counts):
    counts.values.iloc[[3, 20, 41], counts.values.mean().argmax()] = 0
    cohort = counts(transform="log2p1")
    assert not said(cohort, "warning")
    assert not cohort.outline.dropped


def test_a_group_in_other_units_is_named(study):
    study.values[study.sheet["group"] == "b"] *= 1000
    assert "times as large in 'b' as in 'a'" in said(study(), "warning")
    assert said(study(matrix="correlation"), "warning") == ""


def test_a_code_in_two_columns_draws_one_warning(study):
    study.values.iloc[[3, 40], [2, 5]] = -999
    (warning,) = said(study(), "warning").splitlines()
    assert "{codes: [-999]}" in warning


def test_an_ordinary_value_that_is_constant_in_a_group_only_warns(study):
    study.values.loc[study.sheet["group"] == "b", "G3"] = 0.45
    cohort = study()
    assert "Constant in 'b'" in said(cohort, "warning")
    assert not cohort.outline.dropped


@pytest.mark.parametrize(
    "copy",
    [
        lambda row: row.round(3),
        lambda row: row * 1.02,
        lambda row: row + 0.01,
        lambda row: row.mask(row.index == "G0", 0.5),
    ],
)
def test_inexact_copies(study, copy):
    study.values.loc["s31"] = copy(study.values.loc["s08"])
    assert "'s08' and 's31' are near or rescaled" in said(study(), "warning")


def test_a_group_copied_whole(study):
    study.values.iloc[1::2] = study.values.iloc[::2].to_numpy()
    assert "so are 22 more pairs" in said(study(), "warning")


def test_a_sample_filled_with_one_value(study):
    study.values.loc["s05"] = 0.5
    assert "the same value for every feature: 's05'" in said(study(), "warning")


def test_an_empty_sample_is_named_and_kept():
    cohort = prepared("empty-and-copied-samples")
    assert said(cohort, "warning").startswith("Empty, with a zero for every feature: 'S05'")
    assert not dropped(cohort, "sample")
    assert not said(prepared("empty-and-copied-samples", select={"exclude_ids": "S05"}), "warning")


def test_a_nearly_empty_library_is_named(counts):
    counts.values.loc["s09"] //= 200
    assert "usual counts in their group: 's09'" in said(counts(transform="log2p1"), "warning")


@pytest.mark.parametrize("matrix", ["covariance", "correlation"])
def test_an_outlier_is_named_stored_and_scored(study, matrix, tmp_path):
    study.values.loc["s11", "G4"] *= 10
    cohort = study(matrix, covariates="age + sex")
    assert "'s11'" in said(cohort, "warning")
    assert "mostly in 'G4'" in said(cohort, "warning")
    save_prepared(cohort, tmp_path / "prepared.parquet")
    assert load_outline(tmp_path / "prepared.parquet").outliers == ("s11",)
    scores = sample_scores(cohort, matrix)
    assert scores.loc[scores["outlier"], "sample"].tolist() == ["s11"]


@pytest.mark.parametrize("shape", [(30, 5), (12, 40)])
def test_scores_are_principal_components(study, shape):
    study.values, study.sheet = simulated(*shape)
    cohort = study()
    left, values, _ = np.linalg.svd(np.vstack([g.residuals for g in cohort.groups.values()]))
    scores = sample_scores(cohort, "covariance")
    np.testing.assert_allclose(scores[["pc1", "pc2"]].abs(), np.abs(left[:, :2] * values[:2]))
    assert scores["pc2_share"][0] == pytest.approx(values[1] ** 2 / (values**2).sum())


def test_a_tiny_group_that_is_asked_for_stays_an_error():
    with pytest.raises(InputError, match="group 'D' has too few samples"):
        prepared("tiny-site-stops-all-pairs", group={"levels": ["A", "B", "D"]})


def test_gaps_at_a_small_site_cost_the_tract_or_else_only_that_site(study):
    study.sheet.loc[:"s05", "group"] = "c"
    study.values.loc[:"s04", "G3"] = np.nan
    assert dropped(study(), "feature") == {"G3": "missing in too much of 'c'"}
    cohort = study(missing={"max_fraction": 1})
    assert cohort.outline.comparisons == (("a", "b"),)
    assert "'c' (1 sample)" in said(cohort, "warning")


def test_samples_lost_to_a_covariate(study):
    study.sheet.loc[:"s19", "age"] = None
    assert "20 of 60 samples (33%)" in said(study(covariates="age + sex"), "warning")


def test_a_thin_set_in_a_scan(study):
    thin = " ".join(f"G{at}" for at in range(7, 60))
    path = study.gmt(one="G0 G1 G2 G3 G4", two="G2 G3 G4 G5 G6", thin=thin)
    assert "'thin' (5 of 53)" in said(study(gene_set={"path": path}), "warning")


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("sizes", [(4, 4), (4, 5)])
def test_the_smallest_p_is_the_least_of_all_splits(method, sizes):
    rng, pvalues = np.random.default_rng(0), []
    for _ in range(60):
        first, second = (rng.normal(size=(n, 6)) for n in sizes)
        first = first * rng.choice([1, 40]) + rng.choice([0, 5]) * rng.normal(size=(4, 1))
        pvalues.append(compare(first, second, TestOptions(), method, 1).pvalue)
    assert min(pvalues) == pytest.approx(smallest_pvalue(*sizes))


@pytest.mark.parametrize(("suffix", "floor"), [("", "0.1"), ("-3-3", "0.33")])
def test_tiny_groups_cannot_reach_alpha(suffix, floor):
    folder = CASES / "expression/smallest-p-with-tiny-groups"
    assert "Warning: With groups this small" in ract("check", folder / f"config{suffix}.yaml")
    files = folder / f"expression{suffix}.tsv", "--samples", folder / f"samples{suffix}.tsv"
    record = json.loads(ract("test", *files, "--group", "group", "--json"))
    assert f"{record['smallest_pvalue']:.2g}" == floor
    (notice,) = record["notices"]
    assert "no result can reach alpha = 0.05" in notice["text"]
    assert f"cannot fall below {floor}." in notice["text"]


def test_other_limits_on_reaching_alpha(study):
    assert "raise n_resamples" in floor_warnings(study().outline, 0.05, 9)[0]
    study.sheet = study.sheet.head(15).assign(group=list("abc") * 5)
    assert "for 3 tests" in floor_warnings(study().outline, 0.05, None)[0]


def test_json_holds_the_warning_on_the_paper_s_calibration():
    folder = CASES / "imaging/freesurfer-table-global-columns"
    files = folder / "clean.csv", "--group", "site", "--n-resamples", "99"
    record = json.loads(ract("test", *files, "--calibration", "paper", "--json"))
    assert "calibration 'paper'" in record["notices"][-1]["text"]


@pytest.mark.parametrize("kind", ["gaussian", "t5", "counts", "sparse counts", "logged counts"])
def test_clean_tables_draw_no_warning(kind):
    rng = np.random.default_rng(0)
    transform = "log2p1" if kind in ("counts", "sparse counts") else "none"
    for shape in ((24, 10), (40, 300), (300, 15)):
        cohort = screening.prepared(screening.simulated(kind, *shape, rng), transform, rng)
        assert screening.fired(cohort) == []
