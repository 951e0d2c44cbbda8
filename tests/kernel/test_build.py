"""One build serves every Python, and is the same wherever it is made."""

import json
import shutil
import subprocess
import sys
import sysconfig
import zipfile
from pathlib import Path

import pytest

from tests.conftest import ROOT

KERNEL = Path("ract_lib/stats/kernel")
STALE = f"_native{sysconfig.get_config_var('EXT_SUFFIX')}"
# Without NumPy, which another Python need not have.
PROBE = """
import json, _native
chosen = memoryview(bytearray(24)).cast("?", (2, 12))
_native.draw_subsets(7, 0, 5, chosen)
rows = memoryview(bytearray(8 * 12 * 16)).cast("d")
for at in range(len(rows)):
    rows[at] = (at * at % 17) * (at % 16 < 4)
rows, out = rows.cast("B").cast("d", (12, 16)), memoryview(bytearray(32)).cast("d", (2, 2))
_native.superdiagonals(_native.instruction_sets()[0], 5, 4, rows, False, None, chosen, out)
print(json.dumps([chosen.tolist(), out.tolist()]))
"""

pytestmark = [
    pytest.mark.skipif(
        not shutil.which(sysconfig.get_config_var("CC").split()[0]), reason="needs a C compiler"
    ),
    pytest.mark.skipif(
        bool(sysconfig.get_config_var("Py_GIL_DISABLED")), reason="there is no stable ABI"
    ),
]


def python(*arguments, folder, program=sys.executable):
    done = subprocess.run([program, *arguments], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def copy_of_sources(folder):
    pytest.importorskip("setuptools", minversion="77")
    for name in ("ract_lib", "config", "envs", "workflow"):
        ignore = shutil.ignore_patterns("*.so", "__pycache__")
        shutil.copytree(ROOT / name, folder / name, ignore=ignore)
    for name in ("setup.py", "pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, folder)
    return folder


@pytest.fixture(scope="module")
def in_place(tmp_path_factory):
    clone = copy_of_sources(tmp_path_factory.mktemp("clone"))
    (clone / KERNEL / STALE).touch()
    python("setup.py", "build_ext", "--inplace", folder=clone)
    return clone / KERNEL


def other_pythons():
    """One interpreter of each other version from 3.11 on, from the PATH or from pyenv."""
    found = {}
    for minor in set(range(11, 20)) - {sys.version_info.minor}:
        name = f"python3.{minor}"
        for program in (
            shutil.which(name),
            *Path.home().glob(f".pyenv/versions/*[0-9]/bin/{name}"),
        ):
            if program and subprocess.run([program, "-V"], capture_output=True).returncode == 0:
                found[name] = program
    return list(found.values())


def test_a_build_for_one_python_is_replaced(in_place):
    assert [path.name for path in in_place.glob("*.so")] == ["_native.abi3.so"]


def test_a_wheel_built_elsewhere_holds_the_same_file_and_is_tagged_abi3(in_place, tmp_path):
    left_over = f"build/lib.{sysconfig.get_platform()}-{sys.implementation.cache_tag}"
    (copy_of_sources(tmp_path) / left_over / KERNEL).mkdir(parents=True)
    (tmp_path / left_over / KERNEL / STALE).touch()
    python("-c", "from setuptools.build_meta import *; build_wheel('dist')", folder=tmp_path)
    (wheel,) = (tmp_path / "dist").glob("*.whl")
    assert "-cp311-abi3-" in wheel.name
    with zipfile.ZipFile(wheel) as archive:
        (name,) = [name for name in archive.namelist() if name.endswith(".so")]
        built = archive.read(name)
    assert built == (in_place / "_native.abi3.so").read_bytes()
    assert f"{sys.base_prefix}/lib".encode() not in built


def test_other_pythons_compute_the_same_with_this_build(in_place):
    if not (others := other_pythons()):
        pytest.skip("needs a second Python, 3.11 or later")
    expected = python("-c", PROBE, folder=in_place)
    assert all(json.loads(expected)[1][0])
    for program in others:
        assert python("-c", PROBE, folder=in_place, program=program) == expected
