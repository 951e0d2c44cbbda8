# Users may keep files of their own in the folders that these fill, so none is a directory output.
rule publish_table:
    input:
        source=rules.aggregate.output[0],
    output:
        OUT / "tables/{table}.parquet",
        report(OUT / "tables/{table}.tsv", caption="../report/table.rst", category="Tables"),
    log:
        LOGS / "publish/tables/{table}.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        ract_code=None,  # a copy is made again if it is missing or older than its source
    shell:
        """
        exec 2>{log:q}
        for file in {output:q}; do
            name=${{file##*/}}
            scratch=${{file%"$name"}}.$name.partial
            cp -- {input.source:q}/"$name" "$scratch"
            mv -f -- "$scratch" "$file"
        done
        """


# After their list, by which a later run finds those that it outdates.
use rule publish_table as publish_image with:
    input:
        OUT / "tables/images.parquet",
        source=rules.write_images.output.folder,
    output:
        OUT / "images/{name}/{image}.nii.gz",
    log:
        LOGS / "publish/images/{name}/{image}.log",
    localrule: True


use rule publish_table as publish_run with:
    input:
        published_tables,
        published_images,
        source=rules.aggregate.output[0],
    output:
        OUT / "tables/run.json",
    log:
        LOGS / "publish/run.log",
    localrule: True


use rule publish_table as publish_figure_list with:
    input:
        source=rules.write_report.output[0],
    output:
        OUT / "figures/.drawn",
    log:
        LOGS / "publish/figure_list.log",
    localrule: True


use rule publish_table as publish_figure with:
    input:
        rules.publish_figure_list.output,
        source=rules.write_report.output[0],
    output:
        report(OUT / "figures/{figure}.png", caption="../report/figure.rst", category="Figures"),
        OUT / "figures/{figure}.pdf",
    log:
        LOGS / "publish/figures/{figure}.log",
    localrule: True


# Last, so that a page is never there without its tables and figures.
use rule publish_table as publish_report with:
    input:
        published_figures,
        rules.publish_run.output,
        source=rules.write_report.output[0],
    output:
        report(OUT / "report.html", caption="../report/report.rst", category="Report"),
    log:
        LOGS / "publish/report.log",
    localrule: True
