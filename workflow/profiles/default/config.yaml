# A result says what it was made from, and appears whole or not at all. So after a kill or a move,
# what Snakemake last noted about it does not matter.
rerun-triggers: [mtime, params]
ignore-incomplete: true
# Jobs are alike, and this spares a solver's start for each.
scheduler: greedy
