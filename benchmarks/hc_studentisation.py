"""HC's power with a label-free variance, beside its power when each permutation is studentised.

    python benchmarks/hc_studentisation.py [PREPARED.parquet ...]

Runs on simulated data, and on subsamples of any prepared cohorts (work/prepared in a run's
folder). Both versions see the same data and labellings.
"""

import sys
from functools import partial
from pathlib import Path

import numpy as np

from ract_lib.cohorts import load_prepared
from ract_lib.experiments.scenarios import populations
from ract_lib.stats.analysis import Comparison
from ract_lib.stats.options import TestOptions
from ract_lib.stats.pvalues import combined_pvalue

REPLICATES, RESAMPLES, SIZE = 400, 199, 25


def null_variances(rows, labels, count):
    """He and Chen's variance estimate for every labelling and superdiagonal."""
    order = np.argsort(~labels, axis=1, kind="stable")
    groups = rows.astype(np.float32)[order].reshape(len(labels), 2, SIZE, -1)
    groups -= groups.mean(axis=2, keepdims=True)
    same = np.kron(np.eye(2), np.ones((SIZE, SIZE)))
    weights = 2 * (same - np.eye(2 * SIZE)) / (SIZE * (SIZE - 1)) ** 2 + 2 * (1 - same) / SIZE**4
    variances = []
    for offset in range(count):
        products = groups[..., : rows.shape[1] - offset] * groups[..., offset:]
        products -= products.sum(axis=2, keepdims=True) / (SIZE - 1)
        products = products.reshape(len(labels), 2 * SIZE, -1)
        dots = (products @ products.transpose(0, 2, 1)).reshape(len(labels), -1)
        variances.append(dots**2 @ weights.ravel().astype(np.float32))
    return np.transpose(variances)


def report(name, draw):
    rng, rejected = np.random.default_rng(1), []
    for _ in range(REPLICATES):
        run = Comparison(*draw(rng), TestOptions(n_resamples=RESAMPLES), rng).run("hc")
        run.complete()
        labels = run.labellings.batch(0, run.done)
        deviations = np.sqrt(null_variances(run.statistic.rows, labels, run.table.shape[1]))
        tables = run.table, run.table / deviations
        rejected.append([combined_pvalue(table, "min_p", "exact") <= 0.05 for table in tables])
    free, studentised = np.array(rejected, dtype=float).T
    error = (free - studentised).std() / np.sqrt(REPLICATES)
    print(
        f"{name}: label-free {free.mean():.3f}, studentised {studentised.mean():.3f}, "
        f"difference {(free - studentised).mean():+.3f} (standard error {error:.3f})"
    )


def simulate(scenario, tau2, rng):
    return [each.sample(SIZE, rng) for each in populations(scenario, tau2, 72, 2, "block", rng)]


def subsample(groups, rng):
    return [rng.choice(group.adjusted, SIZE, replace=False) for group in groups]


if __name__ == "__main__":
    for scenario, tau2 in (("S1", 0.15), ("S3", 2)):
        report(f"simulated {scenario}, p = 72", partial(simulate, scenario, tau2))
    for file in map(Path, sys.argv[1:]):
        report(file.stem, partial(subsample, list(load_prepared(file).groups.values())[:2]))
