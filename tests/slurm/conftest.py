"""These tests need root and change the machine while they run, so they must be asked for."""

import os

collect_ignore_glob = [] if os.getenv("SWPC_ROOT_TESTS") else ["test_*.py"]
