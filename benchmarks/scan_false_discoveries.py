"""How often a scan finds anything when one group of its cohort is split at random.

    python -m benchmarks.scan_false_discoveries CONFIG COHORT GROUP [--splits 100] [--size N]

Each half is adjusted anew, then scanned as `ract run` would scan it.
"""

from dataclasses import replace

import numpy as np

from benchmarks.timing import argument_parser, prepared_cohort
from ract_lib.cohorts import PreparedCohort
from ract_lib.config import load_config
from ract_lib.experiments.base import Context, Data
from ract_lib.experiments.rates import wilson
from ract_lib.experiments.streams import stream
from ract_lib.pipeline.study import Study
from ract_lib.stats.adjustment import adjust


def split(cohort, settings, name, size, rng):
    whole, groups = cohort.groups[name], {}
    drawn = rng.choice(len(whole.residuals), (2, size), replace=False)
    for half, at in zip("ab", drawn, strict=True):
        rows = adjust(
            whole.residuals[at], whole.design[at], settings.adjustment, half, settings.matrix
        )
        groups[half] = replace(whole, adjusted=rows)
    sizes = dict.fromkeys(groups, size)
    outline = replace(cohort.outline, group_sizes=sizes, comparisons=(("a", "b"),))
    return Data(outline, lambda: PreparedCohort(outline, groups))


def main():
    parser = argument_parser(__doc__, "config", "cohort", "group")
    parser.add_argument("--splits", type=int, default=100)
    parser.add_argument("--size", type=int, help="samples in each half; default: half the group")
    asked = parser.parse_args()
    config = load_config(asked.config)
    settings = config.cohorts[asked.cohort]
    cohort = prepared_cohort(settings, config.services)
    size = asked.size or cohort.outline.group_sizes[asked.group] // 2
    scan, found, small = Study(config).task("tests", asked.cohort).experiment, 0, []
    for done in range(1, asked.splits + 1):
        halves = split(cohort, settings, asked.group, size, stream(config.seed, "split", done))
        context = Context(f"split {done}", config.seed, 0.05, halves)
        sets = range(scan.units(context))
        tests = scan.pool(context, [scan.run(context, sets)])["tests"]
        found += bool((tests["qvalue"] <= 0.05).any())
        small.append((tests["pvalue"] <= 0.05).mean())
        low, high = wilson(found, done)
        print(
            f"{size} + {size}, {len(sets)} sets: a discovery in {found} of {done} splits "
            f"(95% interval {low:.3f} to {high:.3f}); p <= 0.05 in {np.mean(small):.3f} of tests",
            flush=True,
        )


if __name__ == "__main__":
    main()
