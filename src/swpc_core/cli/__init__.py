"""The `swpc` command. `parser` declares it, and each subcommand has a module with a `run`."""
