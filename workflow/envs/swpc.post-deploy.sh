#!/usr/bin/env bash
# Let jobs import the very swpc_core that planned them. The Snakefile sets the variable.
set -euo pipefail
packages=$("$CONDA_PREFIX/bin/python" -c 'import site; print(site.getsitepackages()[0])')
echo 'import os, sys; sys.path += filter(None, [os.getenv("SWPC_PACKAGE_FOLDER")])' \
    >"$packages/swpc.pth"
