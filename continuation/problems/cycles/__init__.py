"""Periodic orbits by Gauss collocation."""
