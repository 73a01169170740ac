"""One causal monitor of signal quality, for training, files and live streams alike."""
