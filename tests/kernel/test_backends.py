import logging
import shutil
import subprocess
import sys
import sysconfig

import numpy as np
import pytest
from threadpoolctl import threadpool_limits

from ract_lib.errors import InputError
from ract_lib.stats.kernel import (
    Entrywise,
    Spectra,
    extension,
    instruction_set,
    instruction_sets,
    parallel,
    single_threaded_blas,
    use_instruction_set,
)
from tests.conftest import ROOT
from tests.kernel.helpers import simulate, some_labellings

ROWS, LABELS = simulate("gaussian", 5, 6, 4), some_labellings(5, 6, 3)
needs_extension = pytest.mark.skipif(not extension.native, reason="the kernel was not built")


@pytest.mark.skipif(
    not shutil.which(sysconfig.get_config_var("CC").split()[0]), reason="needs a C compiler"
)
def test_the_kernel_is_the_default_where_it_could_be_built():
    assert Spectra(ROWS, 5).backend == Entrywise(ROWS, 5).backend == "compiled"
    assert instruction_set() == instruction_sets()[0]


@needs_extension
def test_a_build_can_be_forced_for_a_while():
    with use_instruction_set(instruction_sets()[-1]):
        assert instruction_set() in ("baseline", "neon")
    assert instruction_set() == instruction_sets()[0]
    with pytest.raises(InputError, match="instruction set"), use_instruction_set("mmx"):
        pass


def test_numpy_takes_over_with_one_notice(monkeypatch, caplog):
    monkeypatch.setattr(extension, "native", None)
    extension._notify_once.cache_clear()
    with caplog.at_level(logging.WARNING):
        assert Spectra(ROWS, 5).backend == Entrywise(ROWS, 5).backend == "numpy"
    assert caplog.text.count("compiled kernel is missing") == 1
    assert instruction_set() == "numpy"
    with pytest.raises(InputError, match="not built"):
        Spectra(ROWS, 5, backend="compiled")


def test_a_failed_compile_does_not_fail_the_build(tmp_path, monkeypatch):
    pytest.importorskip("setuptools", minversion="77")
    monkeypatch.setenv("CC", "false")
    folders = ["--build-lib", tmp_path, "--build-temp", tmp_path]
    command = [sys.executable, "setup.py", "build_ext", *folders]
    built = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert built.returncode == 0, built.stderr
    assert not list(tmp_path.rglob("*.so"))


def test_blas_is_held_to_one_thread_and_then_restored():
    def threads():
        return {library.num_threads for library in parallel._blas_libraries()}

    if not threads():
        pytest.skip("threadpoolctl does not know this BLAS")
    with threadpool_limits(2):
        with single_threaded_blas():
            with single_threaded_blas():
                assert threads() == {1}
            assert threads() == {1}
        assert threads() == {2}


@pytest.mark.parametrize("failing", [0, 99])
def test_an_error_in_any_thread_reaches_the_caller(failing):
    def fill(labels, out):
        if failing in labels:
            raise MemoryError

    with pytest.raises(MemoryError):
        parallel.fill_in_batches(fill, np.arange(100), np.empty(100), batch=5, threads=3)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: Spectra(ROWS[0], 2), "matrix of samples"),
        (lambda: Spectra(ROWS, 10), "at least 2 rows"),
        (lambda: Spectra(ROWS * np.nan, 5), "NaN"),
        (lambda: Spectra(ROWS, 5, "precision"), "matrix must"),
        (lambda: Spectra(ROWS, 5, backend="gpu"), "backend must"),
        (lambda: Spectra(ROWS, 5).singular_values(LABELS, 5), "count must"),
        (lambda: Spectra(ROWS, 5).singular_values(LABELS[:, 1:], 1), "11 columns"),
        (lambda: Entrywise(ROWS, 5).clx(~LABELS), "5 rows in group 1"),
        (lambda: Entrywise(ROWS, 5).clx(LABELS, threads=0), "threads must"),
        (lambda: Entrywise(ROWS[:8], 5).superdiagonals(LABELS, 1), "at least 4 rows"),
    ],
)
def test_bad_arguments_name_the_cause(call, cause):
    with pytest.raises(InputError, match=cause):
        call()


@needs_extension
@pytest.mark.parametrize(
    "change",
    [
        {"name": "mmx"},
        {"m": 6},
        {"width": 17},
        {"rows": np.zeros((11, 4))},
        {"rows": np.zeros((10, 16))},
        {"rows": np.zeros((11, 16), np.float32)},
        {"rows": np.zeros((11, 32))[:, ::2]},
        {"out": np.zeros((2, 1))},
    ],
)
def test_the_extension_refuses_arrays_that_it_would_overrun(change):
    arguments = {"name": instruction_set(), "m": 5, "width": 4, "rows": np.zeros((11, 16))}
    arguments |= {"in_float64": False, "form": None, "small": LABELS, "out": np.zeros((3, 1))}
    extension.native.superdiagonals(*arguments.values())
    with pytest.raises(ValueError, match=r"wrong|impossible|cannot run|contiguous"):
        extension.native.superdiagonals(*(arguments | change).values())


@needs_extension
@pytest.mark.parametrize(
    ("n", "shape", "cause"),
    [(11, (138, 16), "one size"), (10, (116, 16), "wrong shape"), (10, (117, 8), "wrong shape")],
)
def test_the_extension_refuses_a_form_that_does_not_fit(n, shape, cause):
    data = instruction_set(), 5, 4, np.zeros((n, 16)), False, np.zeros(shape, np.float32)
    with pytest.raises(ValueError, match=cause):
        extension.native.superdiagonals(*data, np.arange(n)[None] < 5, np.zeros((1, 1)))
