import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import CubicSpline

from ract_lib.cohorts.formula import parse_formula
from ract_lib.errors import InputError
from ract_lib.experiments.cohort_options import pair_localisation
from tests.cohorts.helpers import assert_same_rows, least_squares_residuals, notices


def natural_splines(x, df):
    knots = np.quantile(x, np.linspace(0, 1, df + 1))
    return CubicSpline(knots, np.eye(df + 1), bc_type="natural")(x).T


@pytest.mark.parametrize(
    ("formula", "columns"),
    [
        ("age + sex", lambda a, m, d: [a, m]),
        ("~ 1 + age", lambda a, m, d: [a]),
        ("~1", lambda a, m, d: []),
        ("age + I(age**2)", lambda a, m, d: [a, a**2]),
        ("age + I(age^2)", lambda a, m, d: [a, a**2]),
        ("age + age^2", lambda a, m, d: [a, a**2]),
        ("age**2:sex", lambda a, m, d: [a**2 * m, a**2 * (1 - m)]),
        ("poly(age, 3)", lambda a, m, d: [a, a**2, a**3]),
        ("ns(age, df=3)", lambda a, m, d: natural_splines(a, 3)),
        ("age*sex", lambda a, m, d: [a, m, a * m]),
        ("(age + sex)^2", lambda a, m, d: [a, m, a * m]),
        ("age*sex - age:sex", lambda a, m, d: [a, m]),
        ("sex/age", lambda a, m, d: [a, m, a * m]),
        ("sex + age*`scan day`:sex", lambda a, m, d: [m, a, d, d * m, a * d, a * d * m]),
        ("factor(`scan day`)", lambda a, m, d: [d == 1, d == 2]),
        ("as.factor(scan.day)", lambda a, m, d: [d == 1, d == 2]),
        ("factor(scan.day) + scan.day:age", lambda a, m, d: [d == 1, d == 2, d * a]),
        ("`scan day`", lambda a, m, d: [d]),
        ("log(age + 1)", lambda a, m, d: [np.log(a + 1)]),
        ("scale(age):sex", lambda a, m, d: [a - a.mean(), (a - a.mean()) * m]),
        ("I(-age^2 / 10 + 2^-1 * age)", lambda a, m, d: [-(a**2) / 10 + a / 2]),
    ],
)
def test_formulas_mean_what_they_say(study, formula, columns):
    study.sheet["scan day"] = np.resize([1, 2, 3], 24)
    for name, group in study(covariates=formula, adjustment="blus_unweighted").groups.items():
        sheet = study.sheet[study.sheet["group"] == name]
        given = (sheet["age"], sheet["sex"] == "M", sheet["scan day"])
        expected = least_squares_residuals(
            study.values.loc[sheet.index].to_numpy(), *columns(*(c.to_numpy(float) for c in given))
        )
        np.testing.assert_allclose(group.residuals, expected, atol=1e-6)
        assert len(group.adjusted) == 11 - len(group.design_columns)
        np.testing.assert_allclose(
            group.adjusted.T @ group.adjusted, expected.T @ expected, atol=1e-4
        )


def test_a_bare_power_is_explained(study):
    assert "age^2 was read as the power I(age^2)" in notices(study(covariates="age + age^2"))


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("print(age)", r"print\(\) is not one of the allowed functions"),
        ("I(age.sum())", r"age.sum\(\) is not one of the allowed"),
        ("{age + 1}", "unexpected"),
        ("I(age[0])", r"expected '\)'"),
        ("age + (1 | sex)", r"expected '\)'"),
        ("y ~ age", "only the right-hand side"),
        ("age, sex", r"join covariates with \+"),
        ("scan day", "backticks"),
        ("age +", "ends too early"),
        ("age - 1", "intercept is always fitted"),
        ("0 + age", "intercept is always fitted"),
        ("age / 10", r"arithmetic goes inside I\(\)"),
        ("age^0.5", "whole number"),
        ("factor(age)^2", "has no powers"),
        ("log(age, 2)", "no further argument"),
        ("log(factor(age))", "cannot stand inside"),
        ("(" * 500 + "age" + ")" * 500, "too long"),
        ("*".join("abcdefghijkl"), "more than 500 terms"),
        ("agee", "no column 'agee'.*did you mean 'age'"),
        ("I(sex^2)", "'sex' is a factor"),
        ("log(age - 30)", r"log\(age - 30\) is not finite for 's\d\d'"),
        ("factor(age)", "group 'a' has too few samples"),
    ],
)
def test_bad_formulas_are_explained(study, formula, message):
    with pytest.raises(InputError, match=message):
        study(covariates=formula)


@given(st.lists(st.sampled_from([*"ab+-*/:^(),~1`", "I(", "2", "`x y`"]), max_size=8).map("".join))
def test_any_text_is_parsed_or_refused_and_never_passed_on(text):
    try:
        structure = parse_formula(text).structure
    except InputError:
        return
    assert set(structure) <= set("x0123456789+-*/:() ")


def test_odd_names_and_levels_stay_text(study):
    expected = study(covariates="sex")
    study.sheet["print('x1')"] = study.sheet["sex"].map({"F": "x0[T.1]", "M": r"\1 <b>"})
    cohort = study(covariates="`print('x1')`")
    assert_same_rows(cohort, expected)
    assert cohort.groups["a"].design_columns == ("print('x1')[x0[T.1]]",)


@pytest.mark.parametrize("spelling", ["{}", "{},5"])
def test_one_text_cell_does_not_make_a_factor(study, spelling):
    study.sheet["age"] = study.sheet["age"].map(spelling.format)
    study.sheet.loc["s07", "age"] = "5o"
    with pytest.raises(InputError, match="line 9, sample 's07', column 'age': '5o' is not a num"):
        study(covariates="age")


def test_constant_and_redundant_covariates_are_left_out_by_name(study):
    expected = study(covariates="age")
    study.sheet["months"] = study.sheet["age"] * 12
    study.sheet["dose"] = 0.1
    cohort = study(covariates="age + months + scale(dose) + poly(dose, 2) + ns(dose, 2) + group")
    assert_same_rows(cohort, expected)
    assert cohort.groups["b"].design_columns == ("age",)
    assert "'months' is redundant with the other covariates in group 'a'" in notices(cohort)
    for name in ("scale(dose)", "poly(dose, 2)", "ns(dose, 2)", "group"):
        assert f"'{name}' is constant in group 'b'" in notices(cohort)


def test_numeric_codes_get_a_hint(study):
    study.sheet["stage"] = np.resize([1, 2, 3], 24)
    assert "write factor(stage)" in notices(study(covariates="stage"))


def test_a_factor_of_many_levels_is_suspect(study):
    study.sheet["age"] = [f"{30 + i // 3} years" for i in range(24)]
    assert "'age' was fitted as a factor with 8 levels" in notices(study(covariates="age"))


def test_adjustments(study):
    rows = study.values[::2].to_numpy()
    np.testing.assert_array_equal(study(adjustment="none").groups["a"].adjusted, rows)
    centred = study(adjustment="residuals")
    np.testing.assert_allclose(centred.groups["a"].adjusted, rows - rows.mean(axis=0))
    assert "few samples in 'a'" in notices(centred, "warning")
    assert "few samples" not in notices(study(), "warning")
    with pytest.raises(ValueError, match="would ignore the covariates"):
        study(adjustment="none", covariates="age")


def test_a_feature_that_they_wholly_explain_is_not_found_to_differ(study):
    study.values["G2"] = 0.3 * study.sheet["age"] * np.where(study.sheet["group"] == "a", 1, 40)
    cohort = study(covariates="age")
    found = pair_localisation(cohort, ("a", "b"), cohort.outline.sets[0], 199).result(0)
    pvalues = {each.feature: each.adjusted_pvalue for each in found.by_feature}
    assert pvalues["G2"] == 1
    assert min(pvalues.values()) < 1


@pytest.mark.parametrize("matrix", ["correlation", "spearman"])
@pytest.mark.parametrize("keys", [{"covariates": "sex"}, {"design": {"strata": "sex"}}])
def test_a_feature_that_they_wholly_explain_has_no_correlation(study, matrix, keys):
    in_b = study.sheet["group"] == "b"
    study.values.loc[in_b, "G2"] = np.where(study.sheet["sex"][in_b] == "F", 70.1, 90.7)
    with pytest.raises(InputError, match=r"in group 'b', .* wholly explain 'G2', .*filter.exclude"):
        study(matrix, **keys)
    assert "G2" not in study(matrix, filter={"exclude": ["G2"]}, **keys).outline.features
