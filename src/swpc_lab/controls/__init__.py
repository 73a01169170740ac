"""Checks that a decoder reads imagery, and not the cue or a muscle."""
