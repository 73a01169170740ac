import tarfile
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def unpacked(tmp_path_factory):
    """Gives the folder into which an archive, such as `format1/run`, is unpacked."""

    def unpack(name):
        folder = tmp_path_factory.mktemp("frozen")
        with tarfile.open(Path(__file__).parent / f"{name}.tar.xz") as archive:
            archive.extractall(folder, filter="data")
        return folder

    return unpack
