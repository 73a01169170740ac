"""A decoder's page."""
