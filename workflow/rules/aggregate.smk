rule summarise:
    input:
        tests=lambda wildcards: shards_of(analysis(wildcards).tests),
        power=lambda wildcards: shards_of(analysis(wildcards).power),
        timing=lambda wildcards: analysis(wildcards).timing or [],
    output:
        WORK / "summary/{id}/cohorts.parquet",
    log:
        LOGS / "summarise/{id}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=mem_mb(lambda wildcards: analysis(wildcards).cohort.reading_cost),
        runtime=runtime(lambda wildcards: analysis(wildcards).cohort.reading_cost),
    params:
        analysis=analysis,
    script:
        "../scripts/summarise.py"


rule aggregate:
    input:
        summaries=[each.summary for each in plan.analyses],
        shards=experiment_shards(),
    output:
        run=OUT / "tables/run.json",
        tests=OUT / "tables/tests.tsv",
        power=OUT / "tables/power.tsv",
    log:
        LOGS / "aggregate.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=mem_mb(fixed_cost(30, 300)),
        runtime=runtime(fixed_cost(30, 300)),
    params:
        plan=plan,
        rerun_when_changed=plan.id,
    script:
        "../scripts/aggregate.py"
