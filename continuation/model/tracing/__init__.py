"""A Python function, run once on symbols and so turned into equations."""
