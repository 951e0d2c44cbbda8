"""A null experiment with and without early stopping, on simulated data.

python -m benchmarks.early_stopping
"""

from functools import partial

from benchmarks.timing import best_seconds, print_header, print_machine, print_row
from ract_lib.experiments.scenarios import populations
from ract_lib.experiments.streams import stream
from ract_lib.stats.analysis import Comparison
from ract_lib.stats.decisions import decide
from ract_lib.stats.options import TestOptions

REPLICATES = 200


def experiment(scenario, size, p, n_resamples, early_stopping):
    decisions = []
    for replicate in range(REPLICATES):
        rng = stream(1, replicate)
        population, _ = populations(scenario, 0.5, p, 2, "block", rng)
        samples = population.sample(size, rng), population.sample(size, rng)
        comparison = Comparison(*samples, TestOptions(n_resamples=n_resamples), rng)
        decisions += decide(comparison, ["ract"], 0.05, early_stopping=early_stopping)
    return decisions


if __name__ == "__main__":
    print_machine()
    print_header("Early stopping", "Null experiment", "Permutations", "Each replicate", "Gain")
    for case in (("S1", 25, 250, 2000), ("S4", 25, 250, 2000), ("S1", 40, 72, 1000)):
        early, full = best_seconds(
            *(partial(experiment, *case, on) for on in (True, False)), rounds=1
        )
        scenario, size, p, n_resamples = case
        each = f"{1e3 * early / REPLICATES:.1f} ms"
        print_row(
            f"{scenario}, {size} + {size}, {p}", f"{n_resamples:,}", each, f"{full / early:.1f}x"
        )
