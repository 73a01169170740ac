"""Public datasets, their download, and the simulation."""
