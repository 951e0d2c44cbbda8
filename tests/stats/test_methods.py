"""A method is one file and one name in `METHODS`."""

import inspect
import os
import shutil
import subprocess
import sys

import pytest

from ract_lib import covariance_test, ract_test
from ract_lib.stats.methods import cost_of_test
from tests.conftest import ROOT

TOY = """
import numpy as np

from ract_lib.stats.methods.base import Cost, Statistic


class TotalVariance(Statistic):
    citation = "Doe 2000"
    sensitive_to = "a change of scale"
    min_rows = 5

    @staticmethod
    def cost(n1, n2, p, matrix):
        return Cost(2e10)

    def set_up(self):
        self._lengths = (self.rows**2).sum(axis=1)

    def evaluate(self, labels):
        weights = np.where(labels, 1 / self.n1, -1 / self.n2)
        return np.abs(weights @ self._lengths)[:, None]


STATISTIC = TotalVariance
"""

USE = """
import numpy as np
import pytest
from typer.testing import CliRunner

from ract_lib import covariance_test
from ract_lib.cli import app
from ract_lib.config.testing import Testing
from ract_lib.report.sections import comparison, methods_text
from ract_lib.stats.analysis import Comparison
from ract_lib.stats.decisions import Decision, decide
from ract_lib.stats.methods import cost_of_test

x1, x2 = np.random.default_rng(0).normal(size=(2, 20, 6))
assert covariance_test(x1, 3 * x2, "toy", n_resamples=99, rng=1).pvalue == 0.01
assert covariance_test(x1, x2, "toy+lc", n_resamples=99, rng=1).parts[0].pvalue > 0.05
with pytest.raises(ValueError, match="'toy' needs at least 5 rows"):
    covariance_test(x1[:4], x2, "toy")

settings = Testing.model_validate({"methods": ["toy", ["toy", "clx"]]})
for scale, rejected in ((1, False), (3, True)):
    groups = Comparison(x1, scale * x2, settings.options(n_resamples=199), 1)
    expected = [Decision("toy", rejected), Decision("toy+clx", rejected)]
    assert decide(groups, settings.methods, 0.05) == expected

assert round(cost_of_test(["toy"], 20, 20, 6, 99, "covariance")[0]) == 99
assert methods_text._cited("toy") == "TOY (Doe 2000)"
assert comparison._sensitive_to("toy") == "a change of scale"
assert "toy" in CliRunner().invoke(app, ["test", "--help"]).output
"""


def test_one_file_and_one_name_add_a_method(tmp_path):
    stats = shutil.copytree(ROOT / "ract_lib", tmp_path / "ract_lib") / "stats"
    (stats / "methods" / "toy.py").write_text(TOY)
    options = stats / "options.py"
    options.write_text(options.read_text().replace("METHODS = (", 'METHODS = ("toy", '))
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    command = [sys.executable, "-c", USE]
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize(
    ("methods", "matrix", "expected"),
    [
        (["ract"], "covariance", (0.2385213, 234.9406)),
        (["ract"], "correlation", (0.4834968, 234.9406)),
        (["sy", "lc"], "covariance", (0.02628762, 235.019)),
        (["clx"], "covariance", (1.128132, 234.9406)),
        (["hc", "ract+hc"], "covariance", (0.7037439, 234.9406)),
    ],
)
def test_costs_count_each_method_once(methods, matrix, expected):
    assert cost_of_test(methods, 30, 40, 200, 9999, matrix) == pytest.approx(expected, rel=1e-6)


def test_both_tests_list_the_same_options_and_defaults():
    ract, general = (
        {name: each.default for name, each in inspect.signature(test).parameters.items()}
        for test in (ract_test, covariance_test)
    )
    assert general == ract | {"method": "ract"}


def test_no_method_waits_for_scipy():
    program = """
import sys, numpy as np
from ract_lib import covariance_test
from ract_lib.stats import multiplicity, options
covariance_test(*np.random.default_rng(0).normal(size=(2, 9, 3)), options.METHODS, n_resamples=9)
print("scipy.stats" in sys.modules)
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.stdout.strip() == "False", done.stderr
