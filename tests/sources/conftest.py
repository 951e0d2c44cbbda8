import pytest

from tests.servers.simulated import SimulatedLung
from tests.sources.helpers import Run


@pytest.fixture(scope="session")
def lung():
    return SimulatedLung(files_per_project=16, genes=150)


@pytest.fixture
def gdc(lung):
    with lung.gdc() as server:
        yield server


@pytest.fixture
def run(gdc, tmp_path):
    return Run(gdc.url, tmp_path)
