rule write_report:
    input:
        OUT / "tables/run.json",
    output:
        report(OUT / "report.html", caption="../report/report.rst", category="Report"),
    log:
        LOGS / "write_report.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=mem_mb(report_cost),
        runtime=runtime(report_cost),
    script:
        "../scripts/write_report.py"
