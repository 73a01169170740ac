import shutil
import subprocess
import sys

from swpc_core.fast import compiling

LOOP = """
from compiling import compiled
from lanes import LANES

@compiled("int64()")
def lanes():
    return LANES

print(lanes())
"""


def test_a_cached_loop_follows_an_edit_to_the_lanes(tmp_path):
    shutil.copy(compiling.__file__, tmp_path)
    (tmp_path / "loop.py").write_text(LOOP)
    for lanes in (8, 16):
        (tmp_path / "lanes.py").write_text(f"LANES = {lanes}")
        command = [sys.executable, "-c", "import loop"]
        assert int(subprocess.check_output(command, cwd=tmp_path)) == lanes
