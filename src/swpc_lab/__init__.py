"""What a lab adds to the paper. Its public names are those of `swpc_core`."""

# The defaults that the command line and the Python functions share.
METHOD = "swpc_plus"
NET_HITS = 0.5
COMMAND_STREAM = "swpc-commands"
MAX_LAG_S = 0.5
