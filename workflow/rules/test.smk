rule test:
    input:
        study_input,
    output:
        WORK / "tests/{id}/{start}-{stop}.parquet",
    log:
        LOGS / "test/{id}/{start}-{stop}.log",
    conda:
        ENVIRONMENT
    threads: shard_threads
    resources:
        mem_mb=mem_mb(shard_cost),
        runtime=runtime(shard_cost),
    params:
        study=study,
    script:
        "../scripts/run_shard.py"


use rule test as power with:
    output:
        WORK / "power/{id}/{start}-{stop}.parquet",
    log:
        LOGS / "power/{id}/{start}-{stop}.log",


rule time_tests:
    input:
        study_input,
    output:
        WORK / "timing/{id}/{repeats}.parquet",
    log:
        LOGS / "time_tests/{id}/{repeats}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=mem_mb(timing_cost),
        runtime=runtime(timing_cost),
    params:
        study=study,
    script:
        "../scripts/time_tests.py"
