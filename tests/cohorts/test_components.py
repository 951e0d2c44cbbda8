"""The covariate pcs(k), on simulated tables."""

import numpy as np
import pandas as pd
import pytest

from benchmarks import counts as benchmark
from ract_lib.cohorts.formula import parse_formula
from ract_lib.errors import InputError
from ract_lib.experiments.subsamples import Cell, Subsamples
from ract_lib.stats import options
from tests.cohorts.helpers import least_squares_residuals, notices, simulated


def with_factors(study, n=40, p=120):
    """Two global factors, and a gene set of five."""
    rng = np.random.default_rng(0)
    values, study.sheet = simulated(n, p)
    z = rng.normal(size=(n, p)) + rng.normal(size=(n, 2)) @ rng.normal(size=(2, p))
    study.values = pd.DataFrame(2 ** (8 + z / 2), values.index, values.columns)
    return {"gene_set": {"path": study.gmt(five="G0 G1 G2 G3 G4")}, "transform": "log2p1"}


@pytest.mark.parametrize("p", [30, 1100])
def test_they_are_the_whole_transformed_table_s(study, p):
    keys = with_factors(study, p=p)
    study.values.loc["s03", "G9"] = np.nan
    cohort = study(covariates="age + pcs(2)", **keys)
    logs = np.log2(1 + study.values.drop(columns="G9")).to_numpy()
    scores, values, _ = np.linalg.svd(logs - logs.mean(axis=0), full_matrices=False)
    group = cohort.groups["b"]
    assert group.design_columns == ("age", "pcs[1]", "pcs[2]")
    expected = least_squares_residuals(logs[1::2, :5], study.sheet["age"][1::2], scores[1::2, :2])
    np.testing.assert_allclose(group.residuals, expected, atol=1e-9)
    share = (values[:2] ** 2).sum() / (values**2).sum()
    assert f"explains {share:.0%} of the variance of the table's {p - 1:,}" in notices(cohort)
    assert "pcs" not in notices(cohort, "warning")


def test_units_do_not_sway_a_correlation_test(study):
    keys = with_factors(study) | {"transform": "none", "covariates": "pcs(2)"}
    before = study("correlation", **keys).groups["a"].adjusted
    study.values["G50"] *= 1e4
    np.testing.assert_allclose(study("correlation", **keys).groups["a"].adjusted, before, atol=1e-8)


def test_a_global_factor_is_removed_and_a_set_s_own_is_not():
    rng = np.random.default_rng(0)

    def difference(counts, formula):
        cohort = benchmark.prepared(counts, transform="tmm", covariates=formula)
        first, second = (np.cov(group.adjusted.T) for group in cohort.groups.values())
        return np.linalg.norm(first - second, 2), notices(cohort, "warning")

    counts = benchmark.planted(benchmark.simulated(80, rng), "factor", rng)
    noise = difference(counts, "pcs(3)")[0]
    assert difference(counts, None)[0] > 4 * noise
    counts = benchmark.planted(benchmark.simulated(80, rng), "factor, and the set", rng)
    size, warnings = difference(counts, "pcs(3)")
    assert size > 4 * noise
    assert "pcs" not in warnings
    assert "first such component is number 4" in difference(counts, "pcs(5)")[1]


def test_designs_scans_and_subsamples_have_them(study):
    keys = with_factors(study, n=60) | {"covariates": "pcs(2)"}
    study.sheet["person"] = np.arange(60) // 2
    paired = study(design={"subject": "person"}, **keys)
    assert paired.outline.adjusted_sizes == {"a": 25, "b": 25}
    rows, _ = Subsamples(paired, options.TestOptions(), ["ract"]).draw(
        Cell("a", "b", 10), np.random.default_rng(0)
    )
    assert rows.shape == (20, 5)
    assert rows.std() == pytest.approx(0.5, rel=0.25)  # the noise, without the factors
    sets = study.gmt(one="G0 G1 G2 G3 G4", two="G5 G6 G7 G8 G9")
    scan = study(**keys | {"gene_set": {"path": sets}})
    np.testing.assert_allclose(scan.design.covariates, paired.design.covariates)


def test_where_they_make_no_sense(study):
    keys = with_factors(study)
    assert "mostly the tested features" in notices(study(covariates="pcs(2)"), "warning")
    assert "under 5 samples a component" in notices(study(covariates="pcs(5)", **keys), "warning")
    with pytest.raises(InputError, match=r"pcs\(18\) is too many for the group 'a' \(20 samples"):
        study(covariates="pcs(18)", **keys)
    study.values[1::2] *= 20
    assert "component 1 mostly separates" in notices(study(covariates="pcs(2)", **keys))
    study.values = study.values.iloc[:, :3]
    with pytest.raises(InputError, match="would leave nothing to test"):
        study(covariates="pcs(3)")


@pytest.mark.parametrize(
    "text",
    ["sex:pcs(2)", "pcs(2)^2", "(age + pcs(2)) * sex", "age - pcs(1)", "pcs(1) + pcs(2)"],
)
def test_it_is_a_term_of_its_own(text):
    with pytest.raises(InputError, match="a term of its own"):
        parse_formula(text)


def test_a_column_may_be_named_pcs():
    formula = parse_formula("~ pcs(12) + pcs")
    assert (formula.components, formula.columns) == (12, ("pcs",))
