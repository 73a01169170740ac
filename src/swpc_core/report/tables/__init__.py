"""Tables: builders make a `model.Table`, and `write` saves it as LaTeX, CSV and HTML."""
