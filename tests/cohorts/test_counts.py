"""tmm and vst, and the warning of depth, on simulated counts."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize_scalar
from scipy.stats import nbinom

from benchmarks import counts as benchmark
from ract_lib.cohorts.dispersion import _dispersions
from ract_lib.cohorts.screening.depth import FILTER
from ract_lib.errors import InputError
from tests.cohorts.helpers import notices, simulated

REFERENCE = Path(__file__).parents[1] / "reference"
COUNTS = pd.read_csv(REFERENCE / "simulated_counts.tsv", sep="\t", index_col=0).to_numpy().T
FEW = COUNTS[:, :150]
TABLES = {
    "whole": COUNTS,
    "few": FEW,
    "sparse": np.where(np.subtract(*np.indices(FEW.shape)) % 4, FEW, 0),
}


def transformed(counts, kind, **keys):
    cohort = benchmark.prepared(counts, 5, transform=kind, adjustment="none", **keys)
    return np.vstack([group.adjusted for group in cohort.groups.values()]), cohort


def uneven(depth, n=60):
    rng = np.random.default_rng(0)
    return benchmark.thinned(benchmark.simulated(n, rng, 500), depth, rng)


# DESeq2's search stops short of the best dispersion in a few genes, which moves its trend.
@pytest.mark.parametrize(("kind", "tolerance"), [("tmm", 1e-7), ("vst", 0.05)])
@pytest.mark.parametrize("table", TABLES)
def test_they_agree_with_edger_and_deseq2(table, kind, tolerance):
    expected = pd.read_csv(REFERENCE / "counts.tsv", sep="\t", index_col=[0, 1]).sort_index()
    values, cohort = transformed(TABLES[table], kind)
    np.testing.assert_allclose(values.T, expected.loc[table, kind], atol=tolerance)
    assert ("free of zeros" in notices(cohort)) == (table == "sparse" and kind == "vst")
    assert ("from only 150 features" in notices(cohort, "warning")) == (table != "whole")


def test_dispersions_maximise_the_adjusted_likelihood():
    counts = COUNTS[:, COUNTS.min(axis=0) > 20][:, :10]
    means = np.tile(counts.mean(axis=0), (len(counts), 1))

    def loss(log, y, mean):
        size = np.exp(-log)
        information = np.sum(mean * size / (size + mean))
        return np.log(information) / 2 - nbinom.logpmf(y, size, size / (size + mean)).sum()

    pairs = zip(counts.T, means.T, strict=True)
    best = [minimize_scalar(loss, bounds=(-9, 2), args=pair).x for pair in pairs]
    np.testing.assert_allclose(np.log(_dispersions(counts, means)), best, atol=1e-3)


@pytest.mark.parametrize("kind", ["tmm", "vst"])
def test_neither_the_groups_nor_gaps_elsewhere_change_the_values(kind):
    values, _ = transformed(COUNTS, kind)
    order = [7, 0, 6, 1, 5, 2, 4, 3]
    np.testing.assert_allclose(transformed(COUNTS[order], kind)[0], values[order])
    extra = np.column_stack([COUNTS, [np.nan, *range(7)], [np.inf, *range(7)], np.zeros(8)])
    with_gaps, cohort = transformed(extra, kind)
    np.testing.assert_allclose(with_gaps, values)
    assert "missing values (2) did not inform" in notices(cohort)


@pytest.mark.parametrize("kind", ["tmm", "vst"])
def test_tables_that_cannot_be_scaled(kind):
    counts = FEW.astype(float)
    counts[2] = 0
    with pytest.raises(InputError, match=f"'s0002': has no counts, so {kind} is undefined"):
        transformed(counts, kind)
    counts[2, -1], counts[3, -1] = 4, np.nan
    with pytest.raises(InputError, match="'s0002': has no counts in the features without missing"):
        transformed(counts, kind)


@pytest.mark.parametrize("kind", ["tmm", "vst"])
@pytest.mark.parametrize(("mean", "genes"), [(0.2, 300), (50, 300), (50, 2)])
def test_poisson_counts_and_tiny_tables_give_finite_values(kind, mean, genes):
    values, _ = transformed(np.random.default_rng(0).poisson(mean, (12, genes)), kind)
    assert np.isfinite(values).all()
    assert values.std(axis=0).all()


def test_estimated_counts_are_counts_but_rates_and_logs_are_not():
    rng = np.random.default_rng(0)
    counts = uneven("even", 20)
    estimates = counts * np.where(rng.random(500) < 0.6, rng.uniform(0.9, 1, counts.shape), 1)
    per_kilobase = counts / rng.uniform(0.5, 5, 500)
    tpm = 1e6 * per_kilobase / per_kilobase.sum(axis=1, keepdims=True)
    fpkm = 2e4 * per_kilobase / counts.sum(axis=1, keepdims=True)

    def said(values, kind, level):
        return notices(benchmark.prepared(values, transform=kind), level)

    assert "vst models" not in said(estimates, "vst", "warning")
    assert "like raw counts" in said(estimates, "none", "note")
    for rates in (tpm, fpkm):
        assert "vst models the noise" in said(rates, "vst", "warning")
    assert "like TPM or FPKM" in said(tpm, "none", "note")
    assert "logged already" in said(np.log2(1 + counts), "tmm", "warning")


@pytest.mark.parametrize("kind", ["tmm", "vst"])
def test_a_scan_s_background_is_transformed_as_its_sets_are(study, kind):
    study.values = pd.DataFrame(uneven("spread", 24), study.values.index).add_prefix("G")
    sets = study.gmt(one="G0 G1 G2 G3 G4", two="G5 G6 G7 G8 G9")
    cohort = study(transform=kind, gene_set={"path": sets})
    rows = np.vstack([group.residuals for group in cohort.groups.values()])
    stored = cohort.background_values()[list(cohort.outline.background.places)]
    np.testing.assert_allclose(stored.T, rows / rows.std(axis=0), atol=1e-5)


@pytest.mark.parametrize(
    ("depth", "keys", "present", "absent"),
    [
        ("even", {"transform": "log2p1"}, [], ["Library sizes"]),
        ("even", {"transform": "tmm"}, [], ["Library sizes"]),
        ("spread", {"transform": "log2p1"}, ["leading pattern", "tmm or vst"], ["biology"]),
        ("spread", {"transform": "none"}, ["Library sizes", "tmm or vst"], []),
        ("spread", {"transform": "tmm", "filter": FILTER}, [], ["Library sizes"]),
        ("a quarter", {"transform": "tmm"}, ["variances", "min_count: 50"], ["tmm or vst"]),
    ],
)
def test_the_warning_of_depth(depth, keys, present, absent):
    said = notices(benchmark.prepared(uneven(depth), **keys), "warning")
    assert [text for text in present + absent if text in said] == present


def test_depth_is_not_blamed_for_a_difference_that_dwarfs_it():
    rng, counts = np.random.default_rng(1), uneven("spread")
    counts[:30, :50] = rng.poisson(counts[:30, :50] * np.exp(rng.normal(0, 3, (30, 50))))
    cohort = benchmark.prepared(counts, transform="log2p1")
    assert "Library sizes" not in notices(cohort, "warning")


def test_depth_is_checked_in_correlations_scans_trends_and_strata(study):
    values, study.sheet = simulated(60)
    study.values = pd.DataFrame(uneven("spread"), values.index).add_prefix("G")
    study.sheet["group"], study.sheet["dose"] = np.repeat(["a", "b"], 30), np.arange(60) / 7
    sets = study.gmt(
        **{f"set{at}": " ".join(study.values.columns[at::25]) for at in range(3)},
    )

    def said(*matrix, **keys):
        return notices(
            study(*matrix, transform="log2p1", gene_set={"path": sets}, **keys), "warning"
        )

    assert "leading pattern in 3 of 3 sets examined" in said("correlation")
    assert "along the trend's variable" in said(column="project", trend={"column": "dose"})
    # The groups now differ in depth only through the sites that they favour.
    study.sheet["site"] = study.sheet["group"]
    study.sheet.iloc[::10, 0] = np.repeat(["b", "a"], 3)
    assert "Library sizes" in said()
    assert "Library sizes" not in said(design={"strata": "site"})


@pytest.mark.parametrize(
    ("what", "keys", "warns"),
    [
        ("means, widely", {}, True),
        ("means, widely", {"filter": FILTER}, False),
        ("nothing", {}, False),
    ],
)
def test_the_warning_of_means_that_move_the_noise(what, keys, warns):
    rng = np.random.default_rng(0)
    counts = benchmark.planted(benchmark.simulated(160, rng), what, rng)
    said = notices(benchmark.prepared(counts, transform="tmm", **keys), "warning")
    assert ("means differ in such features" in said) == warns
