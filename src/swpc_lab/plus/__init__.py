"""SWPC+, the default decoder."""
