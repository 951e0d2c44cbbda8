"""What `ract run` does around Snakemake: hold the folder, watch the jobs, tell the user."""
