"""Orbits as chains of segments, joined by conditions that a problem supplies."""
