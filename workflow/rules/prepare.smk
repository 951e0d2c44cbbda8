CHOOSING = ["group", "select", "gene_set", "background_sets", "filter", "missing"]
ADJUSTING = ["transform", "covariates", "adjustment", "design", "trend"]


# These go first, so that bad input shows before hours of simulation and not after.
# Cohorts that read the same tables share this job, under the first one's name.
rule read_tables:
    input:
        lost_counts,
        files=users_files("tables"),
        manifest=downloaded("gdc"),
    output:
        WORK / "read/{name}.parquet",
    log:
        LOGS / "read_tables/{name}.log",
    priority: 1
    conda:
        ENVIRONMENT
    resources:
        **resources_for(reading_cost),
    params:
        name=entry_name(),
        reading=reading,
        checksums=checksums("tables"),
        services=setting("services"),
        ract_code=CODE,
    message:
        "{params.name}: read tables"
    script:
        "../scripts/read_tables.py"


checkpoint prepare:
    input:
        read=tables_as_read,
        files=users_files("gene_set"),
        manifest=downloaded("gdc"),
        pathways=downloaded("kegg"),
        gene_ids=downloaded("hgnc"),
    output:
        OUT / "cohorts/{name}/prepared.parquet",
    log:
        LOGS / "prepare/{name}.log",
    priority: 1
    conda:
        ENVIRONMENT
    resources:
        **resources_for(reading_cost),
    params:
        name=entry_name(),
        reading=reading,
        checksums=checksums("tables"),
        gene_set_checksum=checksums("gene_set"),
        settings=cohort_settings(*CHOOSING, *ADJUSTING, harmonise=["batch", "keep"]),
        matrix=cohort_setting("matrix"),
        ract_code=CODE,
    message:
        "{params.name}: prepare"
    script:
        "../scripts/prepare.py"
