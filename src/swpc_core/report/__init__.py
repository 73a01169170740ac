"""Tables and figures, made from tidy scores."""
