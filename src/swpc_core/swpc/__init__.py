"""The paper: its network, losses, augmentations and decision rule."""
