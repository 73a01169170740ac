import os

# Tests run side by side, as jobs do; this must be set before NumPy or torch loads.
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("MNE_DONTWRITE_HOME", "true")
