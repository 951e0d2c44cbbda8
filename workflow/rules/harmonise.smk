rule harmonise:
    input:
        prepared=prepared("harmonisation"),
    output:
        tables("cohorts/{name}", "harmonised_{method}"),
    log:
        LOGS / "harmonise/{name}/{method}.log",
    conda:
        ENVIRONMENT
    resources:
        **resources_for(harmonising_cost),
    params:
        name=entry_name(),
        method=lambda wildcards: wildcards.method,
        ract_code=CODE,
    message:
        "{params.name}: harmonise by {wildcards.method}"
    script:
        "../scripts/harmonise.py"


# A shard holds some labellings, for every method.
use rule test as test_harmonised with:
    input:
        prepared=prepared("harmonisation"),
    output:
        WORK / "harmonisation/{name}/{start}-{stop}.parquet",
    log:
        LOGS / "test_harmonised/{name}/{start}-{stop}.log",
    threads: 1
    resources:
        **resources_for(shard_cost("harmonisation")),
    params:
        experiment="harmonisation",
        name=entry_name(),
        seed=setting("seed"),
        alpha=setting("alpha"),
        settings=cohort_settings(*TESTING, "harmonise"),
        ract_code=CODE,
    message:
        "{params.name}: test after harmonising"


rule pool_harmonisation:
    input:
        prepared=prepared("harmonisation"),
        shards=shards_of("harmonisation"),
    output:
        tables("cohorts/{name}", "harmonisation", "harmonisation_effects"),
    log:
        LOGS / "pool_harmonisation/{name}.log",
    conda:
        ENVIRONMENT
    resources:
        **resources_for(harmonising_cost),
    params:
        **rules.test_harmonised.params,
        simulated=cohort_setting("simulated"),
    message:
        "{params.name}: compare the harmonisers"
    script:
        "../scripts/pool_shards.py"
