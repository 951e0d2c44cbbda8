TESTING = ["methods", "matrix", "combine", "calibration", "k", "min_k", "variance_cutoff"]
SUBSAMPLING = ["sizes", "n_resamples", "methods", "cutoffs", "max_k", "check_null"]


# A shard holds some of a cohort's gene sets and pairs of groups.
rule test:
    input:
        prepared=prepared("tests"),
        labellings=labellings_of_large_tests,
    output:
        WORK / "tests/{name}/{start}-{stop}.parquet",
    log:
        LOGS / "test/{name}/{start}-{stop}.log",
    priority: first_shards_first
    conda:
        ENVIRONMENT
    resources:
        **resources_for(testing_cost),
    params:
        experiment="tests",
        name=entry_name(),
        seed=setting("seed"),
        alpha=setting("alpha"),
        settings=cohort_settings(*TESTING, "blocks", "n_resamples", "tail"),
        ract_code=CODE,
    message:
        "{params.name}: test"
    script:
        "../scripts/run_shard.py"


# A shard holds some labellings of one test. Only a test that is too long for a job has any.
rule permute:
    input:
        prepared=prepared("tests"),
        labellings=earlier_rounds,
    output:
        WORK / "labellings/{name}/{test}/{start}-{stop}.parquet",
    log:
        LOGS / "permute/{name}/{test}/{start}-{stop}.log",
    wildcard_constraints:
        test=r"\d+",
    conda:
        ENVIRONMENT
    resources:
        **resources_for(permuting_cost),
    params:
        **rules.test.params,
    message:
        "{params.name}: permute a large test"
    script:
        "../scripts/permute.py"


rule pool_tests:
    input:
        prepared=prepared("tests"),
        shards=shards_of("tests"),
    output:
        tables("cohorts/{name}", "tests"),
    log:
        LOGS / "pool_tests/{name}.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        **rules.test.params,
        simulated=cohort_setting("simulated"),
    message:
        "{params.name}: adjust the p-values"
    script:
        "../scripts/pool_shards.py"


# A shard holds some gene sets. Only a cohort with more than two groups has any.
use rule test as omnibus with:
    input:
        prepared=prepared("tests"),
    output:
        WORK / "omnibus/{name}/{start}-{stop}.parquet",
    log:
        LOGS / "omnibus/{name}/{start}-{stop}.log",
    threads: test_threads("omnibus")
    resources:
        **resources_for(shard_cost("omnibus")),
    params:
        experiment="omnibus",
    message:
        "{params.name}: test all groups"


use rule test as trend with:
    input:
        prepared=prepared("tests"),
    output:
        WORK / "trends/{name}/{start}-{stop}.parquet",
    log:
        LOGS / "trend/{name}/{start}-{stop}.log",
    threads: test_threads("trends")
    resources:
        **resources_for(shard_cost("trends")),
    params:
        experiment="trends",
    message:
        "{params.name}: test the trend"


# A shard holds some replicates. Their number is no param, so raising it keeps the shards.
use rule test as power with:
    input:
        prepared=prepared("tests"),
    output:
        WORK / "power/{name}/{start}-{stop}.parquet",
    log:
        LOGS / "power/{name}/{start}-{stop}.log",
    threads: 1
    resources:
        **resources_for(shard_cost("power")),
    params:
        experiment="power",
        name=entry_name(),
        seed=setting("seed"),
        alpha=setting("alpha"),
        settings=cohort_settings(*TESTING, "blocks", power=SUBSAMPLING),
        ract_code=CODE,
    message:
        "{params.name}: estimate power"


use rule pool_tests as pool_power with:
    input:
        prepared=prepared("power"),
        shards=shards_of("power"),
    output:
        tables("cohorts/{name}", "power", "power_by_component", "overall_power"),
    log:
        LOGS / "pool_power/{name}.log",
    localrule: True
    params:
        **rules.power.params,
        replicates=lambda wildcards: cohort(wildcards).power.replicates,
        simulated=cohort_setting("simulated"),
    message:
        "{params.name}: pool the replicates"


rule time_tests:
    input:
        prepared=prepared("power"),
    output:
        tables("cohorts/{name}", "timing"),
    log:
        LOGS / "time_tests/{name}.log",
    conda:
        ENVIRONMENT
    resources:
        **resources_for(timing_cost),
    params:
        name=entry_name(),
        seed=setting("seed"),
        alpha=setting("alpha"),
        settings=cohort_settings(*TESTING, "blocks", power=[*SUBSAMPLING, "timing_replicates"]),
        ract_code=CODE,
    message:
        "{params.name}: time the tests"
    script:
        "../scripts/time_tests.py"


rule summarise:
    input:
        prepared=prepared("tests"),
        shards=shards_of("tests"),
        omnibus_shards=shards_of("omnibus"),
        trends_shards=shards_of("trends"),
        tests=rules.pool_tests.output[0],
        power_by_component=branch(
            lambda wildcards: bool(getattr(cohort(wildcards).power, "rank_at_size", None)),
            then=rules.pool_power.output[2],
        ),
    output:
        tables("cohorts/{name}", "cohorts", "groups", "samples", "accounting", "notices", "inputs"),
        tables("cohorts/{name}", "components", "null_histograms", "blocks"),
        tables("cohorts/{name}", "spectrum", "loadings", "differences", "sample_scores"),
        tables("cohorts/{name}", "omnibus", "omnibus_groups"),
        tables("cohorts/{name}", "trends", "trend_variances", "trend_loadings"),
    log:
        LOGS / "summarise/{name}.log",
    conda:
        ENVIRONMENT
    resources:
        **resources_for(reading_cost),
    params:
        name=entry_name(),
        seed=setting("seed"),
        alpha=setting("alpha"),
        settings=cohort_settings(
            *TESTING,
            "blocks",
            "n_resamples",
            "simulated",
            "detailed_sets",
            "cluster_features",
            power=["sizes", "check_null", "rank_at_size"],
        ),
        ract_code=CODE,
    message:
        "{params.name}: summarise"
    script:
        "../scripts/summarise.py"


# The comparisons that get figures are those that have a spectrum.
rule localise:
    input:
        prepared=prepared("tests"),
        spectrum=tables("cohorts/{name}", "spectrum")[0],
    output:
        tables("cohorts/{name}", "features", "pairs", "pair_values"),
        tables("cohorts/{name}", "effect_sizes", "pattern_variances"),
    log:
        LOGS / "localise/{name}.log",
    conda:
        ENVIRONMENT
    resources:
        **resources_for(localising_cost),
    params:
        name=entry_name(),
        seed=setting("seed"),
        settings=cohort_settings("n_resamples"),
        ract_code=CODE,
    message:
        "{params.name}: find where the groups differ"
    script:
        "../scripts/localise.py"
