import gc
import os

import matplotlib
import matplotlib.pyplot as plt
import mne
import pytest
from hypothesis import settings
from threadpoolctl import threadpool_limits

from tests.recordings import data_folder

matplotlib.use("agg")
mne.set_log_level("warning")
threadpool_limits(1)  # the tests run side by side, on small matrices
os.environ.setdefault("OMP_NUM_THREADS", "1")  # and so do the processes they start
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
gc.set_threshold(20_000)
settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=10
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def real_data():
    """Return the folder of real recordings; without it, skip, or fail in CI."""
    if data_folder() is None:
        reason = "MNE_SSVEP_TEST_DATA does not name the folder of real recordings"
        if os.environ.get("MNE_SSVEP_REQUIRE_ALL"):
            pytest.fail(reason)
        pytest.skip(reason)
    return data_folder()


@pytest.hookimpl(tryfirst=True)  # before ``-m`` selects
def pytest_collection_modifyitems(items):
    for item in items:
        # A few tests of the fetchers and the command stay beside their fixtures.
        if "real_data" in getattr(item, "fixturenames", ()):
            item.add_marker("real")


@pytest.hookimpl(wrapper=True)
def pytest_collection():
    gc.disable()  # importing makes millions of objects, and next to no garbage
    try:
        return (yield)
    finally:
        gc.freeze()
        gc.enable()


def pytest_runtest_protocol():
    plt.close("all")  # unlike a fixture, this hook also reaches the doctests
