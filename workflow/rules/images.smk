# For cohorts of regions or voxels. Which images there are depends on the results, so they fill a
# folder, from which `publish_image` copies those that the table lists.
rule write_images:
    input:
        files=grid_files,
        checksums=tables("cohorts/{name}", "inputs")[0],
        loadings=tables("cohorts/{name}", "loadings")[0],
        features=branch(cohort_setting("localise"), then=tables("cohorts/{name}", "features")[0]),
    output:
        tables=tables("cohorts/{name}", "images"),
        folder=directory(WORK / "images/{name}"),
    log:
        LOGS / "write_images/{name}.log",
    conda:
        ENVIRONMENT
    resources:
        **resources_for(Cost(120, 1000)),
    params:
        name=entry_name(),
        reading=reading,
        ract_code=CODE,
    message:
        "{params.name}: write the images"
    script:
        "../scripts/write_images.py"
