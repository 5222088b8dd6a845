"""Read a model, and differentiate it."""
