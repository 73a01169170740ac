import os
import subprocess
import sys
from pathlib import Path

from swpc_core.fast import lanes

LOOP = """
from lanes import LANES, compiled

@compiled("int64()")
def lanes():
    return LANES

print(lanes())
"""


def test_each_kind_of_processor_has_its_own_cached_files(tmp_path):
    (tmp_path / "loop.py").write_text(LOOP.replace("from lanes", "from swpc_core.fast.lanes"))
    for kind in ({}, {"NUMBA_CPU_NAME": "generic"}):
        environment = os.environ | kind | {"NUMBA_CACHE_DIR": str(tmp_path / "shared")}
        subprocess.run([sys.executable, tmp_path / "loop.py"], env=environment, check=True)
    assert len(list(tmp_path.rglob("*.nbi"))) == 2  # an index for each


def test_a_cached_loop_follows_an_edit_to_the_lanes(tmp_path):
    (tmp_path / "loop.py").write_text(LOOP)
    for count in (8, 16):
        (tmp_path / "lanes.py").write_text(f"{Path(lanes.__file__).read_text()}\nLANES = {count}")
        command = [sys.executable, "-c", "import loop"]
        assert int(subprocess.check_output(command, cwd=tmp_path)) == count
