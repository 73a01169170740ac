"""Typed settings, and the checks that run before any job."""
