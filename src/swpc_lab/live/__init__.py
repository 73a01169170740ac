"""Live streams, the recorder and their browser pages."""
