# Compute nodes are often offline, so downloads run on the submitting host.
localrules:
    fetch_gdc,
    fetch_kegg,


rule fetch_gdc:
    output:
        OUT / "sources/gdc/{id}.tsv",
    log:
        LOGS / "fetch_gdc/{id}.log",
    priority: 1
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=mem_mb(fixed_cost(1800, 300)),
        runtime=runtime(fixed_cost(1800, 300)),
    params:
        cohort=cohort_with("manifest"),
    script:
        "../scripts/fetch_gdc.py"


rule fetch_kegg:
    output:
        OUT / "sources/kegg/{id}.parquet",
    log:
        LOGS / "fetch_kegg/{id}.log",
    priority: 1
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=mem_mb(fixed_cost(60, 100)),
        runtime=runtime(fixed_cost(60, 100)),
    params:
        cohort=cohort_with("kegg"),
    script:
        "../scripts/fetch_kegg.py"
