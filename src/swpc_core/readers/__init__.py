"""A lab's own files: signals, markers and tables."""
