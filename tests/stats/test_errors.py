import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from ract_lib import covariance_test, ract_test

X = np.random.default_rng(0).normal(size=(10, 4))
FRAME = pd.DataFrame(X, columns=list("abcd"))


def changed(value, rows=3):
    x = X.copy()
    x[rows, 1] = value
    return x


@pytest.mark.parametrize(
    ("x1", "x2", "options", "message"),
    [
        (changed(np.nan), X, {}, "x1 has NaN in row 3, column 1"),
        (X, changed(np.inf), {}, "x2 has infinity in row 3"),
        (np.ma.masked_invalid(changed(np.nan)), X, {}, "x1 has NaN"),
        (X[:, 0], X, {}, "x1 must be two-dimensional"),
        (X, X * 1j, {}, "x2 must be numeric"),
        (FRAME.assign(b="text"), FRAME, {}, "column 'b' is not"),
        (X, X[:, :3], {}, "x1 has 4 columns and x2 has 3"),
        (FRAME, FRAME.rename(columns={"a": "z"}), {}, "only x1 has 'a'"),
        (X[:2], X, {}, "x1 has too few samples: 2"),
        (X[:0], X, {}, "x1 has too few samples: 0"),
        (X, X[:4], {"covariates": (X[:, :2], X[:4, :2])}, "x2 has too few .* rank 3"),
        (X, X, {"covariates": (X[:5], X)}, r"covariates\[0\] has 5 rows"),
        (X, X, {"covariates": (X, changed(np.nan))}, r"covariates\[1\] has NaN"),
        (X, X, {"covariates": X}, "covariates must be a pair"),
        (X, X, {"covariates": (X, X), "adjustment": "none"}, "covariates cannot be used"),
        (X, changed(0.1, slice(None)), {"matrix": "correlation"}, "feature 1 is constant in x2"),
        (X, X, {"matrix": "correlation", "covariates": (X[:, 2], None)}, "feature 2 is constant"),
        (X[:, :1], X[:, :1], {"matrix": "correlation"}, "at least 2 features"),
        (X * 0, X * 0, {}, "every feature is constant"),
        (X, X, {"k": 5}, "k=5 is impossible"),
        (X, X, {"k": [0, 1]}, "each k must be a whole number"),
        (X, X, {"k": 1.5}, "each k must be a whole number"),
        (X, X, {"k": []}, "k is empty"),
        (X, X, {"min_k": 5}, "min_k=5 is impossible"),
        (X, X, {"variance_cutoff": 80}, "variance_cutoff must be"),
        (X, X, {"n_resamples": 0}, "n_resamples must be"),
        (X, X, {"combine": "minp"}, "combine must be one of 'min_p', 'max_t'"),
        (X, X, {"adjustment": None}, "adjustment must be one of"),
        (X, X, {"rng": -1}, "rng must be"),
        (FRAME, FRAME, {"blocks": {"b": ["z"]}}, "names 'z', which is no column"),
    ],
)
def test_bad_input_names_its_cause(x1, x2, options, message):
    with pytest.raises(ValueError, match=message):
        ract_test(x1, x2, **options)


@pytest.mark.parametrize(
    ("x", "options", "message"),
    [
        (X, {"method": "box"}, "method must be one of"),
        (X, {"method": []}, "method must be"),
        (X, {"method": "lc", "matrix": "correlation"}, "covariances only"),
        (X[:4], {"method": "lc"}, "at least 4 rows"),
        (np.tile(X, 1251), {"method": "clx"}, "limited to 5,000 features"),
    ],
)
def test_methods_state_their_limits(x, options, message):
    with pytest.raises(ValueError, match=message):
        covariance_test(x, x, **options)


@pytest.mark.parametrize(
    ("shift", "scale", "options", "doubt"),
    [
        (0, 1, {"adjustment": "residuals"}, "'residuals' was fitted on few samples in x1"),
        (0, 1, {"matrix": "correlation"}, "a little too small"),
        (0, 3, {"calibration": "paper"}, "Use calibration 'exact'"),
        (3, 1, {"adjustment": "none"}, "means differ"),
        (0, 9, {"adjustment": "none", "matrix": "correlation"}, "variances differ"),
        (0, 1, {"adjustment": "blus_unweighted"}, "valid only for Gaussian data"),
    ],
)
def test_uncalibrated_settings_warn(shift, scale, options, doubt):
    x1, x2 = np.random.default_rng(0).normal(size=(2, 19, 23))
    result = ract_test(x1, x2 * scale + shift, n_resamples=9, **options)
    assert doubt in result.warnings[0]


def test_small_groups_warn_only_of_skew():
    groups = np.random.default_rng(0).normal(size=(2, 20, 100))
    assert ract_test(*groups, n_resamples=9).warnings == ()
    assert "skewed" in ract_test(*np.exp(groups), n_resamples=9).warnings[0]


@pytest.mark.parametrize("adjustment", ["blus", "residuals", "none"])
def test_calibrated_settings_do_not_warn(adjustment):
    x1, x2 = np.random.default_rng(0).normal(size=(2, 200, 10))
    assert ract_test(x1, x2, adjustment=adjustment, n_resamples=9).warnings == ()


def test_the_library_warns_once_on_stderr_and_loads_no_workflow():
    program = """
import sys, numpy as np
from ract_lib import ract_test
for seed in (1, 2):
    ract_test(*np.random.default_rng(seed).normal(size=(2, 9, 3)), adjustment="residuals")
print(sorted({"snakemake", "matplotlib", "pandas"} & set(sys.modules)))
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.stdout.strip() == "[]"
    assert done.stderr.count("few samples in x1") == 1
