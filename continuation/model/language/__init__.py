"""Text to a syntax tree, and the tree to nodes of a graph."""
