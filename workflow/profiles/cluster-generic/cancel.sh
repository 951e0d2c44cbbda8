#!/bin/sh
# Snakemake takes a program for this, and no arguments.
exec python -m ract_lib.cluster.batch cancel "$@"
