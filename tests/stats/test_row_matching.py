"""Covariates are matched to rows by label or by position, with a warning where those disagree."""

import numpy as np
import pandas as pd
import pytest

from ract_lib import covariance_test, ract_test
from ract_lib.stats import call

RNG = np.random.default_rng(0)
N = 24
AGE = pd.Series(RNG.uniform(size=N))
X = pd.DataFrame(RNG.uniform(size=(N, 4)) + AGE.to_numpy()[:, None])
OTHER = RNG.uniform(size=(N, 4))
SHUFFLE, MASK = RNG.permutation(N), RNG.random(N) < 0.7
NAMES = [f"s{number}" for number in RNG.permutation(N)]


def outcome(x, covariates):
    return ract_test(x, OTHER, (covariates, None), n_resamples=19, rng=1)


def renumbered(table):
    return table.reset_index(drop=True)


def assert_matched_as(result, x, covariates):
    np.testing.assert_array_equal(result.norms, outcome(np.array(x), np.array(covariates)).norms)


DISAGREEING = {
    "sorted": (X.sort_values(0), AGE),
    "shuffled": (X.iloc[SHUFFLE], AGE.to_frame()),
    "covariates shuffled": (X, AGE.iloc[SHUFFLE]),
    "reversed": (X[::-1], AGE),
    "covariates reversed": (X, AGE[::-1]),
    "sliced and reversed": (X[::2], AGE[::2][::-1]),
    "resampled": (X.sample(frac=1, replace=True, random_state=0), AGE),
    "floats": (X.set_axis(SHUFFLE.astype(float)), AGE),
}


@pytest.mark.parametrize(("x", "covariates"), DISAGREEING.values(), ids=DISAGREEING)
def test_a_reordering_against_a_range_index_warns_and_both_remedies_work(x, covariates):
    result = outcome(x, covariates)
    (warning,) = result.warnings
    assert "matched by position" in warning
    assert "covariates[0].loc[x1.index]" in warning
    assert_matched_as(result, x, covariates)
    assert outcome(x, covariates.loc[x.index]).warnings == ()
    assert outcome(x, covariates.to_numpy()).warnings == ()


@pytest.mark.parametrize(
    ("x", "covariates"),
    [
        (X[MASK].sort_values(0), renumbered(AGE[MASK])),
        (X[4:][::-1], renumbered(AGE[4:])),
        (X, AGE.sample(frac=1, replace=True, random_state=0)),
    ],
)
def test_a_reordering_warns_even_if_labels_cannot_match(x, covariates):
    result = outcome(x, covariates)
    assert "matched by position" in result.warnings[0]
    assert ".loc" not in result.warnings[0]
    assert_matched_as(result, x, covariates)


@pytest.mark.parametrize("labels", [NAMES, list(SHUFFLE * 3)], ids=["text", "numbers"])
def test_labelled_rows_in_different_orders_are_matched_by_label_and_warn(labels):
    result = outcome(X.set_axis(labels), AGE.set_axis(labels).iloc[SHUFFLE])
    (warning,) = result.warnings
    assert "matched by label" in warning
    assert "covariates[0].to_numpy()" in warning
    assert_matched_as(result, X, AGE)


CLEAN = {
    "default": (X, AGE),
    "arrays": (X.to_numpy(), AGE.to_numpy()),
    "one array": (X.iloc[SHUFFLE], AGE.to_numpy()[SHUFFLE]),
    "shuffled alike": (X.iloc[SHUFFLE], AGE.iloc[SHUFFLE]),
    "reversed alike": (X[::-1], AGE[::-1]),
    "filtered": (X[MASK], renumbered(AGE[MASK])),
    "covariates filtered": (renumbered(X[MASK]), AGE[MASK]),
    "sliced": (X[3::2], renumbered(AGE[3::2])),
    "named": (X.set_axis(NAMES), AGE),
    "stacked": (pd.concat([X[:10], renumbered(X[10:])]), AGE),
    "repeated alike": (X.set_axis(SHUFFLE // 2), AGE.set_axis(SHUFFLE // 2)),
}


@pytest.mark.parametrize(("x", "covariates"), CLEAN.values(), ids=CLEAN)
def test_rows_in_one_order_draw_no_warning(x, covariates):
    result = outcome(x, covariates)
    assert result.warnings == ()
    assert_matched_as(result, x, covariates)


def test_repeated_labels_in_different_orders_are_refused():
    with pytest.raises(ValueError, match="x1 has several rows named"):
        outcome(X.set_axis(SHUFFLE // 2), AGE.set_axis(SHUFFLE[::-1] // 2))


def test_the_second_group_warns_in_the_log_and_in_every_part(caplog):
    call.log_once.cache_clear()
    x2 = X.iloc[SHUFFLE, ::-1]
    result = covariance_test(X, x2, ["ract", "lc"], covariates=(AGE, AGE), n_resamples=19)
    (warning,) = result.warnings
    assert "covariates[1].loc[x2.index]" in warning
    assert warning in caplog.text
    assert {each.warnings for each in (*result.parts, result.ract)} == {(warning,)}
