"""From models to probabilities, thresholds, scores and statistics."""
