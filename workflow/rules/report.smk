# Which tables and figures there are depends on the results, so these two are checkpoints. They
# fill folders of their own, and the rules of publish.smk declare and copy each file.
checkpoint aggregate:
    input:
        tables=results,
        harmonised=harmonised_tables,
    output:
        directory(WORK / "tables"),
    log:
        LOGS / "aggregate.log",
    conda:
        ENVIRONMENT
    resources:
        **resources_for(report_cost),
    params:
        config=lambda wildcards: study().config.model_dump(),
        left_out=lambda wildcards: study().left_out,
        ract_code=provenance.code_digest("report"),
    message:
        "write the tables"
    script:
        "../scripts/aggregate.py"


checkpoint write_report:
    input:
        tables=rules.aggregate.output,
        images=image_folders,
    output:
        directory(WORK / "report"),
    log:
        LOGS / "write_report.log",
    conda:
        ENVIRONMENT
    resources:
        **resources_for(report_cost),
    params:
        ract_code=provenance.code_digest(),
    message:
        "write the report"
    script:
        "../scripts/write_report.py"
