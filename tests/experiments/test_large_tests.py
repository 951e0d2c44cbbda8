"""A test whose labellings are computed by other jobs gives what it gives alone."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from ract_lib.config.model import Sharding
from ract_lib.experiments.base import Context, Data
from ract_lib.experiments.full_tests import FullTests
from ract_lib.experiments.large_tests import Permutations, Spread
from ract_lib.pipeline.shards import cut_labellings, job_count
from ract_lib.stats.labellings import Labellings
from tests.cohorts.helpers import Study, simulated

SHORT_JOBS = Sharding(minutes=1e-9)


def context_of(folder, n=80, sets=None, **keys):
    """Only the first six features differ."""
    study, rng = Study(folder), np.random.default_rng(0)
    study.values, study.sheet = simulated(n, 60)
    values = rng.normal(size=(n, 60)) + 20
    values[::2, :6] += 4 * rng.normal(size=(n // 2, 1))
    study.values[:] = values
    study.sheet["site"] = np.arange(n) // 25
    if sets:
        genes = {name: " ".join(f"G{at}" for at in own) for name, own in sets.items()}
        keys |= {"gene_set": {"path": str(study.gmt(**genes))}, "background_sets": 0}
    cohort = study(**keys)
    return Context("c", 1, 0.05, Data(cohort.outline, lambda: cohort))


def spread_out(tests, context, unit, monkeypatch):
    """The shards of its labellings, after a check that they give the same row."""
    parts, alone = [], tests.run(context, [unit])
    context = replace(context, parts_of=lambda _: parts)
    test = Permutations(tests, context, unit)
    size = test.count // 3
    for each in test.rounds:
        parts += [test.run(each[at : at + size]) for at in range(0, len(each), size)]
    with monkeypatch.context() as patch:
        patch.delattr(Labellings, "batch")  # so nothing is computed twice
        found = tests.run(context, [unit])
    # BLAS, which some rivals of RACT use, rounds the last digit by the size of a batch.
    pd.testing.assert_frame_equal(found, alone, rtol=1e-12, check_exact=tests.methods == ["ract"])
    assert list(found["pvalue"]) == list(alone["pvalue"])
    return parts


@pytest.mark.parametrize(
    ("keys", "n"), [({}, 80), ({"design": {"strata": "site"}}, 80), ({}, 12)], ids=str
)
def test_every_method_gives_the_same_result(tmp_path, monkeypatch, keys, n):
    methods = ["auto", "ract", "whitened", "sy", "lc", "hc", "ract+clx"]
    tests = FullTests(methods=methods, n_resamples=499, blocks={"few": ["G1", "G9"]})
    spread_out(tests, context_of(tmp_path, n, **keys), 0, monkeypatch)


def test_a_scans_set_costs_nothing_after_the_round_in_which_it_stops(tmp_path, monkeypatch):
    context = context_of(tmp_path, sets={"differs": range(8), "null": range(10, 18)})
    for tests, expected in ((FullTests(), [4000, 400]), (FullTests(n_resamples=999), [1000, 400])):
        shards = (spread_out(tests, context, unit, monkeypatch) for unit in (0, 1))
        assert [pd.concat(own)["labellings"].sum() for own in shards] == expected


def test_only_a_test_that_would_hold_up_the_others_gets_more_jobs(tmp_path):
    sets = {"huge": range(60)} | {
        f"set{at}": range(at % 50, at % 50 + 5 + at // 50) for at in range(150)
    }
    context, tests = context_of(tmp_path, sets=sets), FullTests()
    assert job_count(tests, context, Sharding()) == 1
    (huge,) = Spread(tests, context, 1e-9).large.values()
    assert context.cohort.outline.sets[huge.number].name == "huge"
    cuts = cut_labellings(huge, SHORT_JOBS, [])
    assert job_count(tests, context, SHORT_JOBS) == len(sets) + len(cuts)
    assert [at for cut in cuts for at in cut] == list(range(10_000))
    assert set(cuts[3:40:5]) < set(cut_labellings(huge, Sharding(), cuts[3:40:5]))
