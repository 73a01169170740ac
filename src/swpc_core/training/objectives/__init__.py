"""Self-supervised objectives: their interface in `base`, and ours in `swpc` and `baselines`."""
