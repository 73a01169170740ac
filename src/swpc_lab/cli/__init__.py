"""The command line. A command imports what is heavy when it runs, so `--help` is quick."""
