"""One page that says how far to trust a decoder. `write.py` puts its sections in order."""
