# These go first, so that bad input shows before hours of simulation and not after.
# The users' own files are no inputs: their checksums are part of the id.
rule read_tables:
    input:
        file_of("inputs", "manifest"),
    output:
        WORK / "read/{id}.parquet",
    log:
        LOGS / "read_tables/{id}.log",
    priority: 1
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=mem_mb(reading_cost("inputs")),
        runtime=runtime(reading_cost("inputs")),
    params:
        cohort=cohort_with("inputs"),
    script:
        "../scripts/read_tables.py"


checkpoint prepare:
    input:
        tables=file_of("prepared", "inputs"),
        pathways=file_of("prepared", "kegg"),
    output:
        WORK / "prepared/{id}.parquet",
    log:
        LOGS / "prepare/{id}.log",
    priority: 1
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=mem_mb(reading_cost("prepared")),
        runtime=runtime(reading_cost("prepared")),
    params:
        cohort=cohort_with("prepared"),
    script:
        "../scripts/prepare.py"
