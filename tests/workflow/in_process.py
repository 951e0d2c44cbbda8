"""Snakemake, running each job's script in its own process. Use one core."""

import runpy
import subprocess
import sys

from snakemake import cli
from snakemake.script import PythonScript


def execute_script(self, file, edit=False):
    paths = list(sys.path)  # each script would double it
    try:
        runpy.run_path(file)
    except SystemExit as end:
        raise subprocess.CalledProcessError(end.code, file) from None
    finally:
        sys.path[:] = paths


PythonScript.execute_script = execute_script
cli.main()
