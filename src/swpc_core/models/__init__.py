"""Window scorers, and the stored form of a trained model."""
