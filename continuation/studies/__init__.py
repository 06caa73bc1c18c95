"""Whole diagrams, searches, simulation, sweeps and checks of printed values."""
