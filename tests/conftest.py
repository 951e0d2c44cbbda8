import os
from pathlib import Path

import pytest
from hypothesis import settings

ROOT = Path(__file__).parents[1]

settings.register_profile("quick", max_examples=25, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def shared_data():
    """Real data that may not be redistributed, in a folder beside the clone."""
    folder = ROOT.parent / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("needs the real data in ../shared/data, which does not ship with the project")
    return folder


@pytest.fixture(scope="session")
def examples():
    return ROOT / "workflow" / "resources" / "examples"


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    """Keep every test, and every process that it starts, out of the user's download cache."""
    os.environ["RACT_CACHE_DIR"] = str(tmp_path_factory.mktemp("cache"))
