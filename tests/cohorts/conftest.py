import pytest

from tests.cohorts.helpers import Study


@pytest.fixture
def study(tmp_path):
    return Study(tmp_path)
