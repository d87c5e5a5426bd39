import matplotlib
import pytensor
import pytest

matplotlib.use("Agg")


@pytest.fixture
def interpreted():
    """Run graphs in Python, on the same kernels, where the backend is not what is tested."""
    with pytensor.config.change_flags(mode="FAST_COMPILE", cxx=""):
        yield
