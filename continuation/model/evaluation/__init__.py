"""Expressions as a graph, lowered to tapes that run on numbers or on intervals."""
