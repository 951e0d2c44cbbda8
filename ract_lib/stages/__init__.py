"""The workflow without Snakemake: which files a config needs, and the job that makes each."""
