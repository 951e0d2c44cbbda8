"""What a scan saves by stopping its settled sets, and whether its error rates hold.

    python -m benchmarks.scan_stopping time CONFIG COHORT
    python -m benchmarks.scan_stopping errors [--scans 200]

Each sets the default beside an explicit `n_resamples`, which stops only plainly null sets.
`errors` simulates 30 + 30 rows for each set, with a factor that all sets share.
"""

import time

import numpy as np

from benchmarks.timing import (
    argument_parser,
    prepared_cohort,
    print_header,
    print_machine,
    print_row,
)
from ract_lib.config import load_config
from ract_lib.experiments.base import Context, Data
from ract_lib.experiments.full_tests import DEFAULT_RESAMPLES
from ract_lib.experiments.streams import stream
from ract_lib.pipeline.study import Study
from ract_lib.stats.analysis import Comparison
from ract_lib.stats.kernel import single_threaded_blas
from ract_lib.stats.multiplicity import benjamini_hochberg, holm
from ract_lib.stats.options import TestOptions
from ract_lib.stats.permutations import settling_look_for

ALPHA, SETS, ROWS, FEATURES = 0.05, 200, 30, 4


@single_threaded_blas()
def time_a_cohort(path, name):
    config = load_config(path)
    cohort = prepared_cohort(config.cohorts[name], config.services)
    context = Context(name, config.seed, config.alpha, Data(cohort.outline, lambda: cohort))
    settled = Study(config).task("tests", name).experiment
    explicit = settled.model_copy(update={"n_resamples": settled.resample_count(context)})
    columns = "Permutations", "CPU s", "Sets", "Settled", "By q-value", "By Holm", "Same sets"
    print_header(f"A scan of {name}, with its background sets", *columns)
    first = None
    for label, scan in (("Explicit", explicit), ("Default", settled)):
        start = time.process_time()
        tests = scan.pool(context, [scan.run(context, range(scan.units(context)))])["tests"]
        seconds, found = (
            time.process_time() - start,
            tests[["qvalue", "holm_pvalue"]] <= config.alpha,
        )
        first = found if first is None else first
        stopped = (tests["stopped"] == "small").sum()
        print_row(label, f"{seconds:.0f}", len(tests), stopped, *found.sum(), found.equals(first))


def simulated_scan(differing, replicate):
    """Each set's p-value and labellings, without and with the settling look."""
    rng, found = stream(1, differing, replicate), []
    shared = rng.normal(size=(2 * ROWS, 1))
    for at in range(SETS):
        rows = rng.normal(size=(2 * ROWS, FEATURES)) + 0.5 * shared
        if at < differing:
            rows[:ROWS] += rng.uniform(1, 4) * rng.normal(size=(ROWS, 1))
        test = Comparison(rows[:ROWS], rows[ROWS:], TestOptions(n_resamples=DEFAULT_RESAMPLES), rng)
        results = [test.result("ract", sequential=True)] * 2
        if results[0].n_resamples >= (look := settling_look_for(SETS, ALPHA)):
            results[1] = test.result("ract", True, look)
        found.append([(each.pvalue, each.n_resamples) for each in results])
    return np.transpose(found, (1, 2, 0))


@single_threaded_blas()
def error_rates(scans):
    print_machine()
    columns = "False discovery rate", "Family-wise rate", "Power by q", "By Holm", "Permutations"
    print_header(
        f"{scans} scans of {SETS} sets, with standard errors", "Differing", "Rule", *columns
    )
    for differing in (0, 20, 100):
        outcomes = np.array(
            [
                [outcome(*each, differing) for each in simulated_scan(differing, replicate)]
                for replicate in range(scans)
            ]
        )
        for rule, own in zip(("Explicit", "Default"), outcomes.swapaxes(0, 1), strict=True):
            means, errors = own.mean(axis=0), own.std(axis=0, ddof=1) / np.sqrt(scans)
            rates = (f"{means[at]:.3f} ({errors[at]:.3f})" for at in range(4))
            print_row(differing, rule, *rates, f"{means[4]:,.0f}")


def outcome(pvalues, n_resamples, differing):
    by_q, by_holm = (adjust(pvalues) <= ALPHA for adjust in (benjamini_hochberg, holm))
    errors = by_q[differing:].sum() / max(by_q.sum(), 1), by_holm[differing:].any()
    powers = (found[:differing].sum() / max(differing, 1) for found in (by_q, by_holm))
    return *errors, *powers, n_resamples.mean()


if __name__ == "__main__":
    parser = argument_parser(__doc__)
    parts = parser.add_subparsers(dest="part", required=True)
    timing = parts.add_parser("time")
    timing.add_argument("config")
    timing.add_argument("cohort")
    parts.add_parser("errors").add_argument("--scans", type=int, default=200)
    asked = parser.parse_args()
    if asked.part == "time":
        time_a_cohort(asked.config, asked.cohort)
    else:
        error_rates(asked.scans)
