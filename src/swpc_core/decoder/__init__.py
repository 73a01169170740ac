"""A trained decoder as one object and one file, for recordings and for live streams."""
