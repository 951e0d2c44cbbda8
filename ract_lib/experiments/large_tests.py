"""A test too long for one job. Other jobs compute its statistics, and its own only ranks them."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import pandas as pd

from ract_lib.experiments import background
from ract_lib.experiments.base import Context, Cost
from ract_lib.experiments.full_tests import FullTests, hypothesis
from ract_lib.stats.methods import cost_of_test
from ract_lib.stats.options import members_of
from ract_lib.stats.permutations import FIRST_LOOK
from ract_lib.stats.steps import STEP, in_steps

_FIRST_ROUND = 4 * FIRST_LOOK  # by when a scan has stopped 19 in 20 of its null sets
_JOBS_AT_ONCE = 100  # as in the cluster profiles


@dataclass(frozen=True)
class Permutations:
    """The labellings of one of a cohort's hypotheses."""

    tests: FullTests
    context: Context
    number: int  # of the hypothesis

    @cached_property
    def count(self) -> int:
        return self.tests.resample_count(self.context) + 1

    def cost(self, labellings: int) -> Cost:
        """Of a job that sets the test up, and computes this many."""
        outline = self.context.cohort.outline
        shape = hypothesis(outline, self.number).shape(outline)
        own = cost_of_test(self.tests.methods, *shape, labellings, self.tests.matrix)
        return self.context.cohort.cost_with([own])

    def per_job(self, seconds: float) -> int:
        """Never so few that setting up takes longer than they do."""
        set_up = self.cost(0).seconds
        return max(STEP, int(max(seconds, set_up) / (self.cost(1).seconds - set_up)))

    @cached_property
    def rounds(self) -> list[range]:
        """In a scan each waits for those before it, and is empty if the test stopped in them."""
        looks = [_FIRST_ROUND, self.tests.settling_look(self.context) or self.count]
        early = [
            look for look in looks if look < self.count and self.context.cohort.outline.is_scan
        ]
        return [range(*ends) for ends in pairwise([0, *early, self.count])]

    def before_round_of(self, labelling: int) -> int:
        return next(each.start for each in self.rounds if labelling in each)

    def run(self, labellings: Iterable[int]) -> pd.DataFrame:
        """Consecutive labellings. A row holds some rows of a method's table, laid end to end."""
        tests, context = self.tests, self.context
        comparison, methods, records = tests.comparison(context, self.number), None, []
        for step in in_steps(labellings):
            if methods is None:
                done, look = self.before_round_of(step.start), tests.settling_look(context)
                methods = [m for m in tests.methods if not comparison.stops_within(m, done, look)]
            records += [
                (member, len(table), table.ravel())
                for member in members_of(methods)
                for table in comparison.run(member).batches(step.start, step.stop)
            ]
        return pd.DataFrame(records, columns=["method", "labellings", "statistics"])


class Spread:
    """Which of a cohort's tests are large, for jobs of about `seconds`."""

    def __init__(self, tests: FullTests, context: Context, seconds: float):
        self._all = [Permutations(tests, context, at) for at in range(tests.units(context))]
        self._ranking = background.cost(context.cohort.outline)
        self._tails = [tests.tail_seconds(context.cohort.outline, at.number) for at in self._all]
        self._costs = [each.cost(each.count) for each in self._all]
        # Where many tests are as long, they fill a cluster as they are.
        share = sum(cost.seconds for cost in self._costs) / _JOBS_AT_ONCE
        self.large = {
            each.number: each
            for each, cost in zip(self._all, self._costs, strict=True)
            if cost.seconds > share and each.count > each.per_job(seconds)
        }

    def cost(self, units: range) -> Cost:
        """Of a shard of tests, whose large ones have had their labellings computed."""
        costs = [self._all[at].cost(0) if at in self.large else self._costs[at] for at in units]
        return Cost(
            sum(cost.seconds + self._ranking.seconds for cost in costs)
            + sum(self._tails[at] for at in units),
            max(self._costs[at].megabytes for at in units) + self._ranking.megabytes,
        )
