# Compute nodes are often offline, so downloads run on the submitting host. A download is named by
# its source and then kept.
rule fetch_gdc:
    input:
        files=users_files("gdc_list", downloader),
    output:
        OUT / "sources/gdc/{download}.tsv",
    log:
        LOGS / "fetch_gdc/{download}.log",
    priority: 1
    localrule: True
    conda:
        ENVIRONMENT
    params:
        gdc=downloaders(lambda cohort: cohort.features.gdc.model_dump()),
        checksums=for_download(checksums("gdc_list", downloader)),
        services=for_download(setting("services")),
    message:
        "download from GDC"
    script:
        "../scripts/fetch_gdc.py"


# The same download for a list that outlived its cache. It is a rule of its own because Snakemake
# would delete the list, which pins the files, before repeating fetch_gdc.
rule refetch_gdc:
    input:
        manifest=lambda wildcards: [ancient(file) for file in downloaded("gdc")(wildcards)],
    output:
        temp(touch(WORK / "refetched/{name}")),
    log:
        LOGS / "refetch_gdc/{name}.log",
    priority: 1
    localrule: True
    conda:
        ENVIRONMENT
    params:
        services=for_download(setting("services")),
    message:
        "download from GDC again"
    script:
        "../scripts/refetch_gdc.py"


rule fetch_kegg:
    output:
        OUT / "sources/kegg/{download}.parquet",
    log:
        LOGS / "fetch_kegg/{download}.log",
    priority: 1
    localrule: True
    conda:
        ENVIRONMENT
    params:
        pathway=downloaders(lambda cohort: cohort.gene_set.kegg),
        services=for_download(setting("services")),
    message:
        "download from KEGG"
    script:
        "../scripts/fetch_kegg.py"


rule fetch_hgnc:
    output:
        OUT / "sources/hgnc/{download}.parquet",
    log:
        LOGS / "fetch_hgnc/{download}.log",
    priority: 1
    localrule: True
    conda:
        ENVIRONMENT
    params:
        services=for_download(setting("services")),
    message:
        "download from HGNC"
    script:
        "../scripts/fetch_hgnc.py"
