rule write_report:
    input:
        OUT / "tables/run.json",
    output:
        OUT / "report.html",
    log:
        LOGS / "write_report.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=mem_mb(fixed_cost(120, 600)),
        runtime=runtime(fixed_cost(120, 600)),
    script:
        "../scripts/write_report.py"
