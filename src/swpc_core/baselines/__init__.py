"""The baselines that train otherwise than SWPC. The others are in `training.objectives`."""
