"""A model file's printed values, checked against computed ones."""
