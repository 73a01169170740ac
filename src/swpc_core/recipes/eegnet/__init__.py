"""EEGNet: the network, the ways to train it, and a scorer that needs no torch."""
