"""The signal monitor: artifacts and bad channels."""
