"""Recordings and marker tables, as people save them."""
