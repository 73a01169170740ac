"""Defaults that the command line and the Python API share."""

METHOD = "swpc_plus"
MAINS_HZ = 50.0
COMMAND_STREAM = "swpc-commands"
MAX_LAG_S = 0.5
