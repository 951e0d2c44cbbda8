import fcntl
import os
import pickle
import shutil
from types import SimpleNamespace

import pytest

from tests.workflow.helpers import (
    COHORT,
    ODD_FOLDER,
    ract_run,
    simulation,
    write_cohort,
    write_config,
)


@pytest.fixture(scope="session")
def reference(tmp_path_factory):
    """One undisturbed run on two cores, shared by all tests and all of pytest-xdist's workers."""
    base = tmp_path_factory.getbasetemp()
    folder = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / "reference"
    folder.mkdir(exist_ok=True)
    with (folder / "made").open("a+b") as record:
        fcntl.flock(record, fcntl.LOCK_EX)
        if (folder / "made").stat().st_size == 0:
            pickle.dump(_run_reference(folder), record)
        record.seek(0)
        return pickle.load(record)


def _run_reference(folder):
    power = {"sizes": [6, 500], "replicates": 6, "n_resamples": 39, "check_null": False}
    settings = {
        "cohorts": {COHORT: write_cohort(folder / ODD_FOLDER) | {"power": power}},
        "simulations": {"low rank": simulation(replicates=4)},
    }
    config, out = write_config(folder / "config.yaml", **settings), f"results {ODD_FOLDER}"
    without_venv = os.environ | {"PATH": os.defpath}
    result = ract_run(config.name, out, "--cores", 2, cwd=folder, env=without_venv)
    return SimpleNamespace(settings=settings, config=config, out=folder / out, result=result)


@pytest.fixture
def finished(reference, tmp_path):
    """A copy of the reference's output folder, with its files' times."""
    return shutil.copytree(reference.out, tmp_path / "out")
