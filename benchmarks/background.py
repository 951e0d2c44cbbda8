"""Whether a scan's comparison with random sets is fair, and finds a planted set.

    python -m benchmarks.background CONFIG COHORT GROUP [--splits 20] [--sets 1000] [--plants 10]

The cohort is a scan of two groups, and GROUP is the one to split at random.
"""

from time import process_time

import numpy as np
import pandas as pd
from scipy.stats import spearmanr

from benchmarks.timing import argument_parser, prepared_cohort
from ract_lib.config import load_config
from ract_lib.experiments.background import set_scores
from ract_lib.experiments.streams import stream
from ract_lib.stats.background import SetScores, standing
from ract_lib.stats.design import Design
from ract_lib.stats.layout import Layout

SIZES = [5, 20, 80, 200]
DRAWS = 199  # enough for rates at 0.05 and 0.01


def standings(scores, sets, rng, draws=DRAWS):
    found = pd.DataFrame([standing(scores, members, draws, rng) for members in sets])
    return found.assign(size=list(map(len, sets))).dropna()


def described(found):
    rates = ", ".join(f"{(found.pvalue <= level).mean():.3f}" for level in (0.01, 0.05, 0.5))
    return (
        f"p <= 0.01, 0.05, 0.5 in {rates} of {len(found):,}; effect {found.effect.mean():.2f} "
        f"(SD {found.effect.std():.2f})"
    )


def report(title, found, by="size"):
    trend = spearmanr(found[by], found.effect).statistic
    print(f"{title}: {described(found)}; rank correlation with {by} {trend:.2f}", flush=True)


def with_factor(values, share, rng):
    """A simulated factor that has this share of each feature's variance, which stays the same."""
    factor = np.outer(rng.choice([-1, 1], len(values)), rng.standard_normal(values.shape[1]))
    return np.sqrt(1 - share) * values + np.sqrt(share) * factor * values.std(axis=1)[:, None]


def random_sets(scores, count, rng):
    sets = [rng.choice(len(scores), size, replace=False) for size in np.resize(SIZES, count)]
    report("Random sets", found := standings(scores, sets, rng))
    for size, some in found.groupby("size"):
        print(f"  {size} features: {described(some)}")


def planted(cohort, table, sets, real, count, rng):
    """Among the scan's own sets, whose standings are kept as they were."""
    first = cohort.design.groups == 0
    for share in (0.1, 0.2):
        ranks = []
        for _ in range(count):
            members, changed = rng.choice(len(table), 40, replace=False), table.copy()
            cells = np.ix_(members, first)
            changed[cells] = with_factor(table[cells], share, rng)
            scores = set_scores(cohort, list(cohort.groups), changed)
            own = standing(scores, members, cohort.outline.background.draws, rng)
            ties = (real.pvalue == own.pvalue) & (real.effect > own.effect)
            ranks.append(1 + int(((real.pvalue < own.pvalue) | ties).sum()))
        print(
            f"A simulated factor with {share:.0%} of the variance of 40 features: first in "
            f"{ranks.count(1)} of {count}, median rank {np.median(ranks):g} of {len(sets) + 1}",
            flush=True,
        )


def random_splits(cohort, table, sets, name, count, size, share, rng):
    """With a `share`, every feature differs alike, so still no set is special."""
    own = table[:, cohort.design.groups == list(cohort.groups).index(name)]
    covariates, found = cohort.groups[name].design, []
    correlations = [mean_square_correlation(own[members]) for members in sets]
    for split in range(count):
        halves = rng.choice(own.shape[1], (2, size), replace=False)
        design = Design.of_groups("ab", [covariates[half] for half in halves])
        values = np.hstack([with_factor(own[:, halves[0]], share, rng), own[:, halves[1]]])
        scores = SetScores(Layout(design, "blus_unweighted", cohort.outline.matrix, [0, 1]), values)
        found.append(
            standings(scores, sets, rng).assign(split=split, correlation=pd.Series(correlations))
        )
    found = pd.concat(found)
    title = f"{name} split {size} + {size}" + ", with a simulated factor in all" * bool(share)
    report(title, found, "correlation")
    rates = (found.pvalue <= 0.05).groupby(found.split).mean()
    print(f"  p <= 0.05 by split: {rates.min():.3f} to {rates.max():.3f}, SE {rates.sem():.3f}")
    closest = found[found.correlation >= np.quantile(correlations, 0.8)]
    print(f"  the fifth of the sets with the most correlation: {described(closest)}", flush=True)


def mean_square_correlation(values):
    values = values[values.std(axis=1) > 0]
    return np.mean(np.corrcoef(values)[np.triu_indices(len(values), 1)] ** 2)


def main():
    parser = argument_parser(__doc__, "config", "cohort", "group")
    for name, default in {"splits": 20, "sets": 1000, "plants": 10}.items():
        parser.add_argument(f"--{name}", type=int, default=default, help="0 skips this part")
    asked = parser.parse_args()
    config = load_config(asked.config)
    cohort = prepared_cohort(config.cohorts[asked.cohort], config.services)
    table, background = cohort.background_values(), cohort.outline.background
    sets = [np.take(background.places, each.columns) for each in cohort.outline.sets]

    start, scores = process_time(), set_scores(cohort, list(cohort.groups), table)
    if asked.plants:
        real = standings(scores, sets, stream(config.seed, "real"), background.draws)
        report(f"The scan's sets, in {process_time() - start:.0f} CPU s", real)
        planted(cohort, table, sets, real, asked.plants, stream(config.seed, "planted"))
    if asked.sets:
        random_sets(scores, asked.sets, stream(config.seed, "random"))
    half = cohort.outline.group_sizes[asked.group] // 2
    for size, share in [(half, 0), (min(half, 30), 0), (half, 0.1)] if asked.splits else ():
        rng = stream(config.seed, f"split {size} {share}")
        count = max(asked.splits // 4, 2) if share else asked.splits  # these vary less
        random_splits(cohort, table, sets, asked.group, count, size, share, rng)


if __name__ == "__main__":
    main()
