"""Bordered solves, eigenvalues, characteristic roots and multipliers."""
