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


# The tables keep their names when the config changes. This file does not, and so outdates them.
rule note_plan:
    output:
        WORK / "plan" / plan.id,
    log:
        LOGS / "note_plan.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=10,
        runtime=1,
    shell:
        'rm -f -- "$(dirname -- {output:q})"/run-* 2>{log:q} && date >{output:q}'


rule aggregate:
    input:
        *map(experiment_shards, plan.experiments),
        summaries=[each.summary for each in plan.analyses],
        plan=rules.note_plan.output,
    output:
        run=OUT / "tables/run.json",
        tests=report(OUT / "tables/tests.tsv", caption="../report/tests.rst", category="Tables"),
        power=report(OUT / "tables/power.tsv", caption="../report/power.rst", category="Tables"),
    log:
        LOGS / "aggregate.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=mem_mb(report_cost),
        runtime=runtime(report_cost),
    params:
        plan=plan,
    script:
        "../scripts/aggregate.py"
