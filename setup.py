"""Builds the compiled kernel. All else about the package is in pyproject.toml."""

import os
import shutil
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

SOURCES = Path("ract_lib/stats/kernel/src")

KERNEL = Extension(
    "ract_lib.stats.kernel._native",
    sources=sorted(path.as_posix() for path in SOURCES.glob("*.c")),
    depends=sorted(path.as_posix() for path in SOURCES.glob("*.h")),
    # No -march: each variant_*.c names its own instructions, so that one build runs on any CPU.
    extra_compile_args=["-std=gnu11", "-O2", "-ffp-contract=off", "-fno-math-errno", "-fno-wrapv"],
    # Without a working compiler the package still installs, and falls back on NumPy.
    optional=True,
)


class BuildKernel(build_ext):
    def copy_file(self, infile, outfile, *args, **kwargs):
        """Replace an in-place build by renaming, as running jobs may have the old one loaded."""
        partial = Path(f"{outfile}.{os.getpid()}.so")
        shutil.copy(infile, partial)
        partial.replace(outfile)
        return outfile, True


setup(ext_modules=[KERNEL], cmdclass={"build_ext": BuildKernel})
