"""CEC: common spatial patterns and a linear detector for each class."""
