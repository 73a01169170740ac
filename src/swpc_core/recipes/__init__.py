"""A folder for each family of methods, with its training and its scorer."""
