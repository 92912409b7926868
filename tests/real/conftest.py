"""Every test in this folder reads real EEG, and has the marker ``real``."""

import pytest


@pytest.fixture(autouse=True, scope="session")
def _needs_the_recordings(real_data):
    pass
