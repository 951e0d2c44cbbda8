import pytest

from ract_lib.stats.kernel import instruction_sets, use_instruction_set


@pytest.fixture(params=["numpy", *instruction_sets()])
def backend(request):
    """NumPy, then each compiled build that this CPU can run."""
    if request.param == "numpy":
        yield "numpy"
    else:
        with use_instruction_set(request.param):
            yield "compiled"


@pytest.fixture(params=instruction_sets())
def each_build(request):
    with use_instruction_set(request.param):
        yield
