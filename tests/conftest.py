import os

import pytest
from loopback import confine_lsl

# Tests run side by side, as jobs do; this must be set before NumPy or torch loads.
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("MNE_DONTWRITE_HOME", "true")


def pytest_collection_modifyitems(items):
    """The slow tests of the workflow go first, so that the workers finish together."""
    items.sort(key=lambda item: item.path.parent.name != "workflow")


@pytest.fixture(scope="session", autouse=True)
def confined_lsl(tmp_path_factory):
    """Before the first test, since any test that runs a command may load LSL."""
    confine_lsl(tmp_path_factory.mktemp("lsl"))


@pytest.fixture(scope="session")
def lsl():
    """`mne_lsl.lsl`, on loopback."""
    from mne_lsl import lsl

    return lsl
