# Cutting a large test's labellings into jobs.
from ract_lib.experiments.large_tests import Spread


def spread(wildcards):
    return plan_spread(name_in("tests", wildcards), prepared("tests")(wildcards))


@cache
@explained
def plan_spread(name, prepared_file):
    asked = study().task("tests", name)
    context = study().checked(asked, stored_data(Path(prepared_file)))
    return Spread(asked.experiment, context, 60 * study().config.sharding.minutes)


def labelling_files(wildcards, test, before):
    """The shards of a large test that start before this labelling."""
    pattern, finished = shards_so_far(rules.permute, "tests", wildcards, test=test.number)
    cuts = shards.cut_labellings(test, study().config.sharding, finished)
    earlier = [at for at in cuts if at.start < before]
    return shard_files(pattern, earlier, finished, lambda at: test.cost(len(at)))


def labellings_of_large_tests(wildcards):
    large = (spread(wildcards).large.get(unit) for unit in units_in(wildcards))
    return [file for test in large if test for file in labelling_files(wildcards, test, test.count)]


def earlier_rounds(wildcards):
    test = spread(wildcards).large[int(wildcards.test)]
    return labelling_files(wildcards, test, test.before_round_of(int(wildcards.start)))


def testing_cost(wildcards):
    return spread(wildcards).cost(units_in(wildcards))


def permuting_cost(wildcards):
    test = spread(wildcards).large[int(wildcards.test)]
    return Cost(test.cost(len(units_in(wildcards))).seconds, test.cost(test.count).megabytes)


def units_in(wildcards):
    return range(int(wildcards.start), int(wildcards.stop))
