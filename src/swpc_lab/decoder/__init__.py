"""The decoder file: fitting, adapting and running it."""
