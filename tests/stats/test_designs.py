"""Subjects, strata, many groups and trends, in the library."""

from itertools import combinations, product

import numpy as np
import pandas as pd
import pytest

from ract_lib import InputError, covariance_test, omnibus_test, ract_test, trend_test
from ract_lib.experiments.base import Context
from ract_lib.experiments.calibration import NullCheck
from ract_lib.stats.design import Design
from ract_lib.stats.exchanges import Relabellings
from ract_lib.stats.layout import Layout
from ract_lib.stats.methods.ract import KyFan
from ract_lib.stats.omnibus import Omnibus
from ract_lib.stats.options import METHODS, TestOptions
from tests.stats import plain

FEW = {"n_resamples": 199, "rng": 1}


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def reasons(result):
    return {(row.group, row.row): row.reason for row in result.set_aside.itertuples()}


def test_all_swaps_within_pairs_give_the_plain_pvalue(rng):
    x1, x2 = rng.normal(size=(2, 7, 4)) + rng.normal(size=(7, 4))
    table = np.array(
        [
            plain.ky_fan(np.where(swap, x2.T, x1.T).T, np.where(swap, x1.T, x2.T).T)[:3]
            for swap in product([False, True], repeat=7)
        ]
    )
    order = rng.permutation(7)
    result = ract_test(x1, x2[order], adjustment="none", k=[1, 2, 3], subjects=(range(7), order))
    assert (result.exhaustive, result.n_resamples) == (True, 127)
    assert result.pvalue == pytest.approx(plain.exact_min_p(table)[0])


def test_all_moves_of_whole_subjects_give_the_plain_pvalue(rng):
    people = rng.normal(size=(8, 2, 3)) + rng.normal(size=(8, 1, 3))
    table = np.array(
        [
            plain.ky_fan(np.vstack(people[list(some)]), np.vstack(np.delete(people, some, 0)))
            for some in combinations(range(8), 3)
        ]
    )
    ids = np.repeat(range(8), 2)
    groups = np.vstack(people[:3]), np.vstack(people[3:])
    result = ract_test(*groups, adjustment="none", k=[1, 2, 3], subjects=(ids[:6], ids[6:]))
    assert result.pvalue == pytest.approx(plain.exact_min_p(table)[0])


@pytest.mark.parametrize("method", ["ract", "lc", "clx", "hc"])
def test_uneven_strata_give_the_plain_pvalue(rng, method):
    rows = rng.normal(size=(12, 3)) * np.repeat([1, 3], 6)[:, None]
    centred, shares = rows - rows.mean(axis=0), np.repeat([2 / 6, 4 / 6], 6)
    products = np.einsum("ia,ib->iab", centred, centred)
    about = products - products.mean(axis=0)

    def statistics(first):
        w = np.isin(range(12), first) - shares
        squares = np.tensordot(w, about, 1) ** 2
        if method == "ract":
            return np.linalg.svd(np.tensordot(w, products, 1), compute_uv=False).cumsum()
        if method == "clx":
            return [(squares / (about**2).sum(axis=0)).max()]
        if method == "hc":
            return [abs(np.trace(squares - np.tensordot(w**2, about**2, 1), q)) for q in range(3)]
        return [
            sum(w[i] * w[j] * (centred[i] @ centred[j]) ** 2 for i, j in combinations(range(12), 2))
        ]

    splits = [a + b for a, b in product(combinations(range(6), 2), combinations(range(6, 12), 4))]
    first, strata = np.isin(range(12), splits[0]), np.repeat(["a", "b"], 6)
    options = {"adjustment": "none", "k": [1, 2, 3], "strata": (strata[first], strata[~first])}
    result = covariance_test(rows[first], rows[~first], method, **options)
    assert result.pvalue == pytest.approx(
        plain.exact_min_p(np.array([*map(statistics, splits)]))[0]
    )
    assert result.asymptotic_pvalue is None


def test_a_design_that_restricts_nothing_changes_nothing(rng):
    x1, x2 = rng.normal(size=(2, 15, 5))
    design = {"subjects": (range(15), range(15, 30)), "strata": (["a"] * 15,) * 2}
    result = ract_test(x1, x2, **design, **FEW)
    np.testing.assert_array_equal(result.norms, ract_test(x1, x2, **FEW).norms)
    assert result.warnings == () and result.set_aside.empty


@pytest.mark.parametrize("seed", range(40))
def test_any_design_keeps_subjects_and_strata_and_accounts_for_every_sample(seed):
    rng = np.random.default_rng(seed)
    n, count = 150, rng.integers(2, 5)
    subjects = rng.integers(rng.choice([30, 70, 400]), size=n)
    groups = np.where(rng.random(n) < rng.random(), rng.integers(count, size=n), subjects % count)
    strata = (subjects // count + (rng.random(n) < 0.1)) % rng.integers(1, 6)
    covariates = rng.normal(size=(n, rng.integers(3)))
    design = Design(list("abcd"[:count]), groups, covariates, subjects, strata)
    layout = Layout(design, "blus", "covariance", range(count))
    assert sum(layout.samples) + len(layout.set_aside) == n
    assert not set(layout.sources) & set(layout.set_aside)
    if not layout.is_testable:
        return
    assert np.isfinite(layout.adjusted(rng.normal(size=(n, 3)))).all()
    pool, at = Relabellings(layout.exchanges, 30, seed), layout.sources
    batch = pool.batch(0, pool.count)
    np.testing.assert_array_equal(pool.batch(1, pool.count), batch[1:])
    np.testing.assert_array_equal(batch[0], groups[at])
    table = pd.DataFrame({"subject": subjects[at], "stratum": strata[at], "group": groups[at]})
    is_paired = table.groupby("subject")["group"].transform("nunique") > 1
    for labels in batch[:5]:
        table["label"] = labels
        assert (table.groupby(["subject", "group"])["label"].nunique() == 1).all()
        for part, key in ((table, "stratum"), (table[is_paired], "subject")):
            assert sorted(zip(part[key], part["label"], strict=True)) == sorted(
                zip(part[key], part["group"], strict=True)
            )


def test_the_rows_that_are_set_aside_are_named_with_their_reasons(rng):
    pairs = [f"p{at}" for at in range(12)]
    ids1 = [*pairs, "p0", *(f"a{at}" for at in range(8)), "a0", "far", "lone"]
    ids2 = [*pairs, *(f"b{at}" for at in range(8)), "far"]
    strata = ["x"] * 23 + ["z"], ["x"] * 20 + ["y"]
    x1 = pd.DataFrame(rng.normal(size=(24, 4))).rename(index="r{}".format)
    result = ract_test(x1, rng.normal(size=(21, 4)), subjects=(ids1, ids2), strata=strata, **FEW)
    found = reasons(result)
    assert list(found) == [("x1", "r12"), ("x1", "r21"), ("x1", "r23"), ("x2", 20)]
    causes = "more rows in this group", "as many rows", "'z' holds one group", "spans strata"
    for cause, reason in zip(causes, found.values(), strict=True):
        assert cause in reason and any(cause in warning for warning in result.warnings)
    assert (result.n1, result.n2) == (21, 20)


def test_groups_with_unequal_numbers_of_scans_are_cut_to_a_common_shape(rng):
    ids = np.repeat(range(15), 3), np.repeat(range(15, 30), 2)
    result = ract_test(rng.normal(size=(45, 4)), rng.normal(size=(30, 4)), subjects=ids, **FEW)
    assert (result.n1, result.n2) == (30, 30)
    assert result.set_aside["row"].tolist() == list(range(2, 45, 3))


def test_many_small_strata_share_their_slopes(rng):
    strata = np.repeat(range(12), 3)
    design = Design.of_groups("ab", [rng.normal(size=(36, 2))] * 2, strata=[strata] * 2)
    assert Layout(design, "blus", "covariance", [0, 1]).sizes == [36 - 12 - 2] * 2


def test_too_few_labellings_warn(rng):
    result = ract_test(*rng.normal(size=(2, 5, 3)), subjects=(range(5),) * 2)
    assert "only 16 labellings, so p cannot fall below 0.12" in result.warnings[0]


def test_pairing_finds_what_the_subjects_own_variation_hides(rng):
    shared, ids = 3 * rng.normal(size=(30, 10)), (range(30),) * 2
    x1, x2 = shared + rng.normal(size=(2, 30, 10)) / 2
    assert ract_test(x1, 1.2 * x2, subjects=ids, **FEW).pvalue <= 0.01
    assert ract_test(x1, 1.2 * x2, **FEW).pvalue > 0.1


def test_a_difference_is_found_even_where_the_mix_of_strata_cancels_it(rng):
    strata = np.repeat([0, 1], [160, 40]), np.repeat([0, 1], [40, 160])
    x1, x2 = (rng.normal(size=(200, 6)) * np.where(own, 1.5, 1)[:, None] for own in strata)
    assert ract_test(1.26 * x1, x2, **FEW).pvalue > 0.05
    result = ract_test(1.26 * x1, x2, strata=strata, k=6, **FEW)
    assert result.pvalue <= 0.01
    assert result.ky_fan[0] == pytest.approx(6 * (1.26**2 - 1) * (1 + 1.5**2) / 2, rel=0.35)


@pytest.mark.parametrize(
    "design",
    [
        {"pairs": 20, "asymmetric": True},
        {"rows_per_subject": 2},
        {"strata": 2, "n1": 40, "n2": 40},
        {"groups": 4, "n1": 12, "n2": 12},
        {"trend": True, "strata": 2, "rows_per_subject": [1, 2]},
    ],
    ids=str,
)
def test_the_level_holds(design):
    check = NullCheck(p=8, covariate_effects=True, n_resamples=39, alphas=[0.1], **design)
    assert 12 <= check.run(Context("check", 1, 0.1), range(250))["rejections"].item() <= 38


@pytest.mark.parametrize("method", [*METHODS, "ract+clx"])
def test_the_step_down_flags_the_odd_sites_alone(rng, method):
    sites = dict(zip("abcdef", rng.normal(size=(6, 80, 6)), strict=True))
    sites["b"][:, :3] += 2 * rng.normal(size=(80, 1))
    sites["e"][:, 3:] += 1.7 * rng.normal(size=(80, 1))
    result = omnibus_test(sites, method=method, n_resamples=499, rng=1)
    groups = result.groups.set_index("group")
    assert result.pvalue <= groups["adjusted_pvalue"].min() <= 0.05
    assert groups.index[groups["stands_out"]].tolist() == ["b", "e"]
    assert sorted(groups["step"]) == [1, 2, 3, 3, 3, 3]


def test_a_scan_s_looks_at_all_groups_compute_no_labelling_twice(rng, monkeypatch):
    rows, counts, evaluate = rng.normal(size=(60, 4)), [], KyFan.evaluate
    rows[:20] *= 3
    design = Design(list("abc"), np.repeat([0, 1, 2], 20), rows[:, :0])
    layout = Layout(design, "blus", "covariance", range(3))
    test = Omnibus(rows, layout, TestOptions(n_resamples=999), "ract", 1)
    at_once = test.result(0.05)
    monkeypatch.setattr(
        KyFan, "evaluate", lambda self, labels: counts.append(len(labels)) or evaluate(self, labels)
    )
    assert test.result(0.05, sequential=True).by_group == at_once.by_group
    assert sum(counts) == (3 + 2) * 1000  # the groups in each of two steps


def test_a_group_that_no_stratum_links_to_the_others_is_reported(rng):
    strata = [["x"] * 12] * 3 + [["y"] * 12]
    result = omnibus_test(rng.normal(size=(4, 12, 3)), strata=strata, **FEW)
    assert result.groups["adjusted_pvalue"].isna().tolist() == [False, False, False, True]
    assert "'y' holds one group only" in result.warnings[0] and result.n == 36


def test_results_do_not_depend_on_threads_or_units(rng):
    x, age = rng.normal(size=(60, 7)), rng.uniform(20, 80, 60)
    one = trend_test(x, age, **FEW)
    assert one.pvalue == trend_test(1e3 * x + 5, 1990 - 365 * age, threads=2, **FEW).pvalue
    groups = x.reshape(3, 20, 7)
    pd.testing.assert_frame_equal(
        omnibus_test(groups, **FEW).groups, omnibus_test(groups, threads=2, **FEW).groups
    )


def test_a_trend_recovers_its_pattern_and_slope(rng):
    dose = rng.uniform(0, 4, 2000)
    x = rng.normal(size=(2000, 6)) + 5 * np.sin(dose / 2)[:, None]
    x[:, :4] += rng.normal(size=(2000, 1)) * np.sqrt(dose)[:, None] / 2
    result = trend_test(x, dose, **FEW)
    assert result.pvalue == 1 / 200 and result.slope == pytest.approx(1, abs=0.15)
    np.testing.assert_allclose(result.loadings, [0.5] * 4 + [0] * 2, atol=0.08)
    bins = result.variances
    assert (1 + bins["mean"]).between(bins["ci_low"], bins["ci_high"]).mean() >= 0.75


def test_a_pattern_chosen_by_chance_shows_no_slope(rng):
    results = [trend_test(x, rng.normal(size=60), **FEW) for x in rng.normal(size=(20, 60, 100))]
    variances = [each.variances["variance"][:: int(np.sign(each.slope))] for each in results]
    np.testing.assert_allclose(np.mean(variances, axis=0), 1, atol=0.25)


def test_a_trend_within_subjects_who_all_have_the_same_doses(rng):
    dose, ids = np.tile([0.0, 1, 2], 50), np.repeat(range(50), 3)
    x = (2 * rng.normal(size=(50, 5))[ids] + rng.normal(size=(150, 5))) * (1 + dose / 4)[:, None]
    assert trend_test(x, dose, subjects=ids, **FEW).pvalue <= 0.01


@pytest.mark.parametrize("strata", [2, 12])
def test_outliers_in_tiny_strata_do_not_pass_for_a_difference(rng, strata):
    sites, pvalues = np.repeat(range(strata), 4), []
    for _ in range(40):
        x = rng.normal(size=(2, len(sites), 100)) / np.sqrt(rng.chisquare(4, (2, len(sites), 1)))
        pvalues.append(ract_test(*x, strata=(sites, sites), n_resamples=39, rng=rng).pvalue)
    assert np.mean(np.array(pvalues) <= 0.05) <= 0.15


def test_tiny_strata_warn_of_skew_and_of_correlations(rng):
    x, sites = rng.normal(size=(2, 60, 150)), (np.repeat(range(15), 4),) * 2
    assert not ract_test(*x, strata=sites, **FEW).warnings
    assert "skewed" in ract_test(*np.exp(x), strata=sites, **FEW).warnings[0]
    assert "three rows" in ract_test(*x, matrix="correlation", strata=sites, **FEW).warnings[0]


X, IDS = np.random.default_rng(1).normal(size=(12, 3)), list(range(12))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (
            lambda: ract_test(X, X, subjects=(IDS, [*IDS[1:], None])),
            r"subjects\[1\] is missing in row 11",
        ),
        (lambda: ract_test(X, X, subjects=(IDS, pd.array([pd.NA, *IDS[1:]]))), "missing in row 0"),
        (lambda: ract_test(X, X, strata=([np.nan] * 12, IDS)), r"strata\[0\] is missing"),
        (lambda: ract_test(X, X, subjects=IDS), "must be a pair"),
        (lambda: ract_test(X, X, subjects=(IDS, IDS[1:])), "has 11 rows, but x2 has 12"),
        (lambda: ract_test(X, X, subjects=(IDS, [*map(str, IDS)])), "mixes text with numbers"),
        (lambda: ract_test(X, X, strata=(["a"] * 12, ["b"] * 12)), "every stratum holds one group"),
        (lambda: ract_test(X, X, strata=(IDS, IDS)), "too few rows that can be relabelled"),
        (lambda: omnibus_test([X]), "at least two tables"),
        (lambda: omnibus_test([X, X, X[:2]]), r"groups\[2\] has too few samples"),
        (lambda: omnibus_test([X, X, X], covariates=[X, X]), "a list of 3"),
        (lambda: trend_test(X, [3] * 12), "variable has only one value, 3"),
        (lambda: trend_test(X, [np.nan, *IDS[1:]]), "variable has NaN in row 0"),
        (lambda: trend_test(X, [0, 1] * 6, strata=[0, 1] * 6), "one value in the stratum"),
        (lambda: trend_test(X, IDS, method="sy"), "no test for a trend"),
        (lambda: trend_test(X, IDS, adjustment="none"), "needs an adjustment"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(InputError, match=message):
        call()
