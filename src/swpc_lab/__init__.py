"""What a lab adds to the paper. Its public names are those of `swpc_core`."""
