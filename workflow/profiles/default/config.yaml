# A file's name holds a digest of all that it depends on, and it appears whole or not at all.
# So one that exists is finished, whatever Snakemake last noted about it.
rerun-triggers: mtime
ignore-incomplete: true
# Jobs are alike, and this spares a solver's start for each.
scheduler: greedy
