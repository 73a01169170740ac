"""Recordings, filters, labels, folds and their files."""
