"""Tables, figures, and the document that gathers them."""
