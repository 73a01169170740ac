"""What a recipe is given, and the loops that train and refine any network."""
