"""Text to expressions to a compiled evaluator, and the readers of model files."""
