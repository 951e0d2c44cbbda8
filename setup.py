"""Builds the compiled kernel. All else about the package is in pyproject.toml."""

import os
import shutil
import sysconfig
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

SOURCES = Path("ract_lib/stats/kernel/src")
# One build then serves every Python from 3.11 on. Free-threaded Pythons have no stable ABI.
STABLE_ABI = not sysconfig.get_config_var("Py_GIL_DISABLED")

KERNEL = Extension(
    "ract_lib.stats.kernel._native",
    sources=sorted(path.as_posix() for path in SOURCES.glob("*.c")),
    depends=["setup.py", *sorted(path.as_posix() for path in SOURCES.glob("*.h"))],
    py_limited_api=STABLE_ABI,
    define_macros=[("Py_LIMITED_API", "0x030B0000")] if STABLE_ABI else [],
    # No -march: each variant_*.c names its own instructions, so that one build runs on any CPU.
    extra_compile_args=[
        "-std=gnu11",
        "-O2",
        "-ffp-contract=off",
        "-fno-math-errno",
        "-fno-wrapv",
        "-g0",  # Debugging data name the build's folder, which would change the file's checksum.
        "-Werror=implicit-function-declaration",  # as a call outside the stable ABI would be
    ],
    # Without a working compiler the package still installs, and falls back on NumPy.
    optional=True,
)


class BuildKernel(build_ext):
    def build_extensions(self):
        # The kernel needs no library from Python's folder, whose path would enter the checksum.
        linker = getattr(self.compiler, "linker_so", [])
        linker[:] = [word for word in linker if not word.startswith("-Wl,-rpath,")]
        super().build_extensions()

    def run(self):
        """Delete builds for single Python versions, which an import would prefer to this one."""
        super().run()
        built = Path(self.get_ext_fullpath(KERNEL.name))
        if STABLE_ABI and built.exists():
            for older in built.parent.glob("_native.cpython-*.so"):
                older.unlink(missing_ok=True)

    def copy_file(self, infile, outfile, *args, **kwargs):
        """Replace an in-place build by renaming, as running jobs may have the old one loaded."""
        partial = Path(f"{outfile}.{os.getpid()}.so")
        shutil.copy(infile, partial)
        partial.replace(outfile)
        return outfile, True


setup(
    ext_modules=[KERNEL],
    cmdclass={"build_ext": BuildKernel},
    options={"bdist_wheel": {"py_limited_api": "cp311"}} if STABLE_ABI else {},
)
