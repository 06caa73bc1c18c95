"""Equilibria, cycles and bifurcation curves, each a defining system with test functions."""
