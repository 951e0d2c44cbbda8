"""What `ract run` does around Snakemake: hold the folder, start it, tell the user."""
