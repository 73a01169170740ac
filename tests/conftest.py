import os
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest
from loopback import confine_lsl

# Tests run side by side, as jobs do; this must be set before NumPy or torch loads.
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("MNE_DONTWRITE_HOME", "true")


def pytest_collection_modifyitems(items):
    """The slow tests of the workflow go first, so that the workers finish together."""
    items.sort(key=lambda item: item.path.parent.name != "workflow")


def pytest_configure(config):
    """Before any test is imported, since that may load LSL."""
    folder = TemporaryDirectory(prefix="swpc-lsl-")
    config.add_cleanup(folder.cleanup)
    confine_lsl(Path(folder.name))


@pytest.fixture(scope="session")
def lsl():
    """`mne_lsl.lsl`, on loopback."""
    from mne_lsl import lsl

    return lsl
