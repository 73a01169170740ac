"""A lab's own datasets, and any of MOABB's."""
