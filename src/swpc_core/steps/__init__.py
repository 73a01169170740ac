"""The workflow's jobs as functions from files to files."""
