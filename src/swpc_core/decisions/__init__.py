"""From window probabilities to commands. Nothing here sees a label."""
