"""A cohort's tests and its power curves whiten as the library does, on simulated data."""

import numpy as np
import pytest

from ract_lib import covariance_test
from ract_lib.config.testing import Power
from ract_lib.experiments.base import Context, Data
from ract_lib.experiments.cohort_options import pair_comparison
from ract_lib.experiments.full_tests import FullTests, ract_alone_warnings
from ract_lib.experiments.power import Subsampling
from ract_lib.stats.options import TestOptions
from tests.cohorts.helpers import Study, simulated

N, GENES = 80, 300


def cohort_of(folder, values, **keys):
    study = Study(folder)
    study.values, study.sheet = simulated(N, GENES)
    study.values[:] = values
    study.sheet["site"] = np.arange(N) // 40
    return study(**keys)


def test_a_cohort_is_refitted_as_in_the_library(tmp_path):
    rng = np.random.default_rng(0)
    values = 10 * rng.normal(size=(N, 1)) + rng.normal(size=(N, GENES)) * rng.uniform(1, 2, (N, 1))
    cohort = cohort_of(tmp_path, values, covariates="age")
    pair, features = list(cohort.groups)[::-1], cohort.outline.sets[0]
    found = pair_comparison(cohort, pair, features, TestOptions(n_resamples=99), 1)
    rows, covariates = zip(
        *((g.residuals, g.design) for g in map(cohort.groups.get, pair)), strict=True
    )
    expected = covariance_test(*rows, "whitened", covariates=covariates, n_resamples=99, rng=1)
    assert found.result("whitened").effect == pytest.approx(expected.effect, rel=1e-4)


@pytest.mark.parametrize("keys", [{}, {"design": {"strata": "site"}}], ids=str)
@pytest.mark.parametrize("is_heavy", [False, True])
def test_power_is_of_ract_alone_where_the_test_is(tmp_path, keys, is_heavy):
    rng = np.random.default_rng(0)
    values = rng.standard_t(2 if is_heavy else 1000, (N, GENES))
    values[:, 0] *= 1000  # hides from RACT that one group's other features vary more
    values[::2, 1:] *= 2
    cohort = cohort_of(tmp_path, values, **keys)
    context = Context("c", 1, 0.05, Data(cohort.outline, lambda: cohort))
    methods = ["whitened", "ract"]
    shard = FullTests(n_resamples=19, methods=methods).run(context, [0])
    assert len(ract_alone_warnings([shard])) == is_heavy
    grid = Power(sizes=[30], replicates=5, n_resamples=19, check_null=False)
    curves = Subsampling(power=grid, methods=methods)
    table = curves.pool(context, [curves.run(context, range(5))])["power"]
    whitened, ract = table.set_index("method").loc[methods, "power"]
    assert whitened == ract if is_heavy else whitened > ract + 0.5
